"""Gather what the report and the events say, from the warehouse and the table of detectors."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pfnc_tasks.config import Settings
from pfnc_tasks.core.arrays import Mask
from pfnc_tasks.core.days import DAY, date_range
from pfnc_tasks.detectors.table import DetectorTable
from pfnc_tasks.errors import DataError
from pfnc_tasks.report.charts.labels import legible
from pfnc_tasks.report.health import Health, read_health
from pfnc_tasks.report.maintenance import MaintenanceItem, worst_detectors
from pfnc_tasks.warehouse.provenance import Provenance
from pfnc_tasks.warehouse.store import Store

_RECENT_DAYS = 13
_MOST_DAYS_COMPARED = 3  # each is read in full


@dataclass(frozen=True)
class Review:
    provenance: Provenance
    recent: list[Provenance]
    """The published days shortly before, in order."""
    health: Health
    failing: Mask
    new: Mask
    """The detectors that fail now, and did not on the last day on which the feed was up."""
    maintenance: list[MaintenanceItem]
    table: DetectorTable

    def label(self, detector: str) -> str:
        return legible(self.table.label(detector, self.provenance.date))


def review_day(settings: Settings, provenance: Provenance, table: DetectorTable | None = None) -> Review:
    store, share = Store.of(settings), settings.alerts.failing_share
    recent = list(_recent(store, provenance))
    health = read_health(store, provenance)
    failing = health.failing(share)
    known = _failing_before(store, recent, share) if failing.any() else set()
    new = failing & np.array([name not in known for name in health.detectors])
    maintenance = worst_detectors(store, health, new, [day.date for day in recent])
    return Review(provenance, recent, health, failing, new, maintenance, table or DetectorTable())


def _recent(store: Store, provenance: Provenance) -> Iterator[Provenance]:
    for day in date_range(provenance.date - _RECENT_DAYS * DAY, provenance.date - DAY):
        with suppress(DataError):  # a damaged day is for `pfnc status` to report
            if earlier := store.provenance(day):
                yield earlier


def _failing_before(store: Store, recent: list[Provenance], share: float) -> set[str]:
    """Days of outage are passed over, or every dead detector would be newly failing again when the feed came back."""
    for earlier in [day for day in reversed(recent) if day.rows.used][:_MOST_DAYS_COMPARED]:
        with suppress(DataError):
            if (health := read_health(store, earlier)).feed_was_up:
                return set(health.detectors[health.failing(share)])
    return set()
