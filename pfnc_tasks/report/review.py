"""Gather what the report and the events say, from the warehouse and the table of detectors."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pfnc_tasks.config import Settings
from pfnc_tasks.core.arrays import Mask
from pfnc_tasks.core.days import DAY, date_range
from pfnc_tasks.detectors.table import DetectorTable
from pfnc_tasks.errors import DataError
from pfnc_tasks.report.charts.labels import legible
from pfnc_tasks.report.health.decided import acknowledged
from pfnc_tasks.report.health.problems import Problem
from pfnc_tasks.report.health.slots import Health, read_health
from pfnc_tasks.report.health.survey import Survey
from pfnc_tasks.report.health.tallies import Tallies
from pfnc_tasks.report.published import overrides_if_readable
from pfnc_tasks.warehouse.provenance import Provenance
from pfnc_tasks.warehouse.store import Store

_RECENT_DAYS = 13


@dataclass(frozen=True)
class Review:
    provenance: Provenance
    recent: list[Provenance]
    """The published days shortly before, in order."""
    health: Health
    failing: Mask
    fresh: Mask
    """The detectors that fail now, and did not on the last day on which the feed was up."""
    table: DetectorTable
    tallies: Tallies

    def label(self, detector: str) -> str:
        return legible(self.table.label(detector, self.provenance.date))

    @cached_property
    def new(self) -> Mask:
        """Those of `fresh` that raise an alert: nobody has acknowledged or excluded them."""
        settings, names = self.tallies.settings, self.health.detectors[self.fresh].tolist()
        if not (names and (overrides := overrides_if_readable(settings, self.table))):
            return self.fresh
        known = acknowledged(dict.fromkeys(names, settings.measures), overrides, self.tallies, self.provenance.date)
        unsettled = set(names) - known
        if any(one.measure and any(map(one.is_about, unsettled)) for one in overrides):  # it depends on what is wrong
            known |= {one.detector for one in self.problems if one.acknowledged}
        new: Mask = self.fresh & np.array([name not in known for name in self.health.detectors])
        return new

    @cached_property
    def problems(self) -> list[Problem]:
        """New ones first, then the latest, then the worst, and acknowledged ones last. Few alerts wait for them."""
        survey = Survey.recent(self.tallies, self.table, self.provenance.date)
        worst_first = filter(None, map(survey.problems.get, survey.overall["detector_id"]))
        return sorted(
            worst_first, key=lambda one: (one.acknowledged, one.recurrence != "new", -one.spell.since.toordinal())
        )


def review_day(settings: Settings, provenance: Provenance, table: DetectorTable | None = None) -> Review:
    tallies = Tallies(settings, writing=True)
    recent = list(_recent(tallies.store, provenance))
    health = read_health(settings, provenance)
    failing = health.failing(settings.alerts.failing_share)
    known = _failing_before(tallies, recent) if failing.any() else set()
    fresh = failing & np.array([name not in known for name in health.detectors])
    return Review(provenance, recent, health, failing, fresh, table or DetectorTable(), tallies)


def _recent(store: Store, provenance: Provenance) -> Iterator[Provenance]:
    for day in date_range(provenance.date - _RECENT_DAYS * DAY, provenance.date - DAY):
        with suppress(DataError):  # a damaged day is for `pfnc status` to report
            if earlier := store.provenance(day):
                yield earlier


def _failing_before(tallies: Tallies, recent: list[Provenance]) -> set[str]:
    """Days of outage are passed over, or every dead detector would be newly failing again when the feed came back."""
    for earlier in reversed(recent):
        if (tally := tallies.get(earlier.date)) and tally.feed_was_up:
            return set(tally.detectors[tally.unpack()[0]["failing"]])
    return set()
