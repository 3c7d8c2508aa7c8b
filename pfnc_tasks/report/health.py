"""The state of each detector in each slot of a published day. The file is read one row group at a time."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask, Names
from pfnc_tasks.core.days import LocalDay, local_day
from pfnc_tasks.core.reasons import Reason, Status
from pfnc_tasks.errors import DataError
from pfnc_tasks.report.charts.trace import codes
from pfnc_tasks.report.states import GAP, MISSING, UNMEASURED, is_down, states_of
from pfnc_tasks.warehouse.provenance import Provenance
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
    doubts: bool
    """As for `states_of`."""

    @cached_property
    def missing_all_day(self) -> Mask:
        """Detectors with neither a reading nor an estimate."""
        missing: Mask = self.states.max(axis=1) == MISSING
        return missing

    @cached_property
    def closed(self) -> Mask:
        """Slots in which no reading was due."""
        closed: Mask = self.states.max(axis=0) == MISSING
        return closed

    @cached_property
    def outage(self) -> Mask:
        """Slots in which nearly every detector has a gap."""
        reporting = ~np.isin(self.states, (GAP, MISSING, UNMEASURED))
        outage: Mask = reporting.sum(axis=0) <= _FEWEST_REPORTING * reporting.any(axis=1).sum()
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
    def down_share(self) -> Floats:
        """The share of the live slots in which each detector was silent or faulty."""
        shares: Floats = is_down(self.states[:, self.live]).sum(axis=1) / max(self.live.sum(), 1)
        return shares

    def failing(self, failing_share: float) -> Mask:
        return (self.down_share >= failing_share) & self.feed_was_up


def read_health(store: Store, provenance: Provenance) -> Health:
    day = local_day(provenance.date, provenance.timezone, timedelta(seconds=provenance.interval_seconds))
    shape = (-1, len(provenance.measures), day.slots)
    detectors, states, idle = [], [], 0
    with store.reading(day.date) as parquet:
        if parquet is None or parquet.metadata.num_rows != provenance.detectors * shape[1] * shape[2]:
            raise DataError(f"{store.file(day.date)} was replaced or removed while it was being reported on.")
        for group in range(parquet.num_row_groups):  # each holds whole detectors
            rows = parquet.read_row_group(group, ["detector_id", "status", "reason"])
            status, reason = codes(rows, "status"), codes(rows, "reason")
            detectors += rows["detector_id"].take(np.arange(0, len(rows), shape[1] * shape[2])).to_pylist()
            states.append(states_of(status, reason, doubts=provenance.has_doubts).reshape(shape).max(axis=1))
            idle += int(np.count_nonzero((status == Status.IMPUTED) & (reason == Reason.NONE)))
    return Health(day, np.array(detectors, dtype=object), np.concatenate(states), idle, provenance.has_doubts)
