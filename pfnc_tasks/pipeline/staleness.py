"""Whether a day needs cleaning."""

from enum import Enum

from pfnc_tasks.ingest.grid.day import DayIndex
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.pipeline.outdated import Basis, is_outdated
from pfnc_tasks.warehouse.provenance import Provenance, settings_hash


class DayState(Enum):
    """Each value is how `pfnc status` words it."""

    CURRENT = "published"
    FINAL = "final"
    KEPT = "published, and kept: the source no longer has its rows"
    ABSENT = "absent"
    NEW_ROWS = "stale: its source rows have changed"
    NEW_SETTINGS = "stale: the settings have changed"
    NEW_OVERRIDES = "stale: its overrides have changed"
    NEW_DETECTORS = "stale: the table of detectors has changed"
    FAST = "published with --fast"
    PROVISIONAL = "provisional, to be made final"
    FORCED = "to be redone"
    UNKNOWN = "unknown"

    def needs_cleaning(self, fast: bool) -> bool:
        return self not in (DayState.CURRENT, DayState.FINAL, DayState.KEPT) and not (fast and self is DayState.FAST)


def day_state(published: Provenance, now: DayIndex, job: Job) -> DayState:
    """Only the day's own rows count. Were its history to count too, one late reading would stale four weeks.

    Overrides and decisions are few and deliberate, so those on every day that it draws on count.
    """
    if published.rows.read and not now.rows.read:
        return DayState.KEPT  # the warehouse may hold the only copy of its raw readings
    if published.settings_hash != settings_hash(job.settings):
        return DayState.NEW_SETTINGS
    if published.source_fingerprint != now.fingerprint:
        return DayState.NEW_ROWS
    basis = Basis.of(published, job.settings)
    if is_outdated(basis, job.overrides, job.settings) or (
        basis.seen_hash is None and (basis.day in job.revised or basis.day in job.outdated)
    ):
        return DayState.NEW_OVERRIDES
    if published.detectors_hash != job.table.day_hash(now.date, set(now.detectors), job.settings):
        return DayState.NEW_DETECTORS
    if published.is_final:
        return DayState.FINAL
    return DayState.FAST if published.fast else DayState.CURRENT
