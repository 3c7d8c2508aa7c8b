"""Whether a day needs cleaning."""

from collections.abc import Sequence
from enum import Enum

from pfnc_tasks.config import Settings
from pfnc_tasks.detectors.overrides import Override, overrides_hash
from pfnc_tasks.ingest.grid.day import DayIndex
from pfnc_tasks.warehouse.provenance import Provenance, settings_hash


class Standing(Enum):
    """Each value is how `pfnc status` words it."""

    CURRENT = "published"
    KEPT = "published, and kept: the source no longer has its rows"
    ABSENT = "absent"
    NEW_ROWS = "stale: its source rows have changed"
    NEW_SETTINGS = "stale: the settings have changed"
    NEW_OVERRIDES = "stale: its overrides have changed"
    FAST = "published with --fast"
    FORCED = "to be redone"
    UNKNOWN = "unknown"

    def needs_cleaning(self, fast: bool) -> bool:
        return self not in (Standing.CURRENT, Standing.KEPT) and not (fast and self is Standing.FAST)


def standing(published: Provenance, now: DayIndex, settings: Settings, overrides: Sequence[Override]) -> Standing:
    """Only the day's own rows count. Were its history to count too, one late reading would stale four weeks."""
    if published.rows.read and not now.rows.read:
        return Standing.KEPT  # the warehouse may hold the only copy of its raw readings
    if published.settings_hash != settings_hash(settings):
        return Standing.NEW_SETTINGS
    if published.source_fingerprint != now.fingerprint:
        return Standing.NEW_ROWS
    if published.overrides_hash != overrides_hash(overrides, now.date, settings):
        return Standing.NEW_OVERRIDES
    return Standing.FAST if published.fast else Standing.CURRENT
