"""The state of each detector in each slot of a published day. The file is read one row group at a time."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np

from pfnc_tasks.config import Settings
from pfnc_tasks.core.arrays import Floats, Ints, Mask, Names
from pfnc_tasks.core.days import LocalDay, local_day
from pfnc_tasks.core.reasons import Reason, Status
from pfnc_tasks.report.states import GOOD, MISSING, is_down, is_silent, states_of
from pfnc_tasks.warehouse.provenance import Provenance
from pfnc_tasks.warehouse.reader import read_day
from pfnc_tasks.warehouse.store import Store

_FEWEST_REPORTING = 0.05  # of the detectors that report at all: at or below this, the feed is down. By judgement.


@dataclass(frozen=True)
class Health:
    day: LocalDay
    detectors: Names
    states: Ints
    """By (detector, slot)."""
    idle: int
    """Speeds that were estimated only because no vehicle passed."""
    no_vehicle: Mask
    """By (detector, slot): where those speeds are."""
    doubts: bool
    """As for `states_of`."""
    lacking: Ints
    """By detector: how many of its measures have neither a reading nor an estimate all day."""
    estimates_gaps: bool

    @cached_property
    def missing_all_day(self) -> Mask:
        """Detectors with neither a reading nor an estimate."""
        missing: Mask = self.states.max(axis=1) == MISSING
        return missing

    @cached_property
    def closed(self) -> Mask:
        """Slots in which no reading was due. If that seems to be all of them, the feed has long been down."""
        closed: Mask = self.states.max(axis=0) == MISSING
        return closed & ~closed.all()

    @cached_property
    def reporting(self) -> Mask:
        """By (detector, slot)."""
        return ~is_silent(self.states)

    @cached_property
    def outage(self) -> Mask:
        """Slots in which nearly every detector has a gap."""
        outage: Mask = self.reporting.sum(axis=0) <= _FEWEST_REPORTING * self.reporting.any(axis=1).sum()
        return outage & ~self.closed

    @cached_property
    def live(self) -> Mask:
        """The slots by which detectors are judged."""
        return ~self.closed & ~self.outage

    @property
    def feed_was_up(self) -> bool:
        """Whether the feed was up for long enough to say which detectors fail."""
        return bool(self.live.sum() > self.outage.sum())

    @cached_property
    def due(self) -> Mask:
        """By (detector, slot). A detector's group may close at hours at which the rest of the network is open.

        A gap is estimated for days before it is `missing`. So a missing slot just after a good one is closing time.
        """
        missing = self.states == MISSING
        closes = (missing[:, 1:] & (self.states[:, :-1] == GOOD)).any(axis=1) & self.estimates_gaps
        due: Mask = ~self.closed & ~(missing & closes[:, None])
        return due

    @cached_property
    def down_share(self) -> Floats:
        """The share of the live slots in which each detector was silent or faulty."""
        judged = self.due & self.live
        shares: Floats = (is_down(self.states) & judged).sum(axis=1) / judged.sum(axis=1).clip(1)
        return shares

    def failing(self, failing_share: float) -> Mask:
        return (self.down_share >= failing_share) & self.feed_was_up


def read_health(settings: Settings, provenance: Provenance) -> Health:
    """Detectors whose every row `source.where` removed have no rows in the file. Here they are missing all day."""
    day = local_day(provenance.date, provenance.timezone, timedelta(seconds=provenance.interval_seconds))
    measures, removed = len(provenance.measures), provenance.filtered_out
    detectors, idle, no_vehicle = list(removed), 0, [np.zeros((len(removed), day.slots), bool)]
    states, lacking = [np.full((len(removed), day.slots), MISSING, np.uint8)], [np.full(len(removed), measures)]
    for block in read_day(Store.of(settings), provenance, ("status", "reason"), slots=day.slots):
        status, reason = block.columns["status"], block.columns["reason"]
        cells = states_of(status, reason, doubts=provenance.has_doubts)
        detectors += block.detectors
        states.append(cells.max(axis=1))
        lacking.append((cells.max(axis=2) == MISSING).sum(axis=1))
        unneeded = (status == Status.IMPUTED) & (reason == Reason.NONE)
        no_vehicle.append(unneeded.any(axis=1))
        idle += int(np.count_nonzero(unneeded))
    names = np.array(detectors, dtype=object)
    order = np.argsort(names, kind="stable")
    by_slot, empty, lacks = (np.concatenate(pieces)[order] for pieces in (states, no_vehicle, lacking))
    return Health(day, names[order], by_slot, idle, empty, provenance.has_doubts, lacks, settings.max_gap_days > 0)
