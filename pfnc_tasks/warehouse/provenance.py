"""What a day's file says of itself, as JSON in its Parquet footer. docs/output.md describes it.

Nothing in it depends on the clock or the machine, so the same rows and settings give the same file.
"""

import datetime
import hashlib
import json
from collections.abc import Iterable
from typing import Literal

from pydantic import BaseModel, ConfigDict

from pfnc_tasks.config import Method, Settings
from pfnc_tasks.config.model import UNHASHED_HISTORY_DAYS
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.ingest.grid.accounting import Accounting
from pfnc_tasks.recovery.types import GapKind, HeldOut

FORMAT_VERSION = 1
FOOTER_KEY = "pfnc"

Edition = Literal["provisional", "final"]


class LastingFault(BaseModel):
    """One that is still going on at the end of the day."""

    model_config = ConfigDict(frozen=True)

    detector: str
    reason: str
    since: datetime.date
    factor: float | None
    """The readings divided by what was expected, for a fault that scales them."""
    corrected: bool
    """Whether any of the day's readings were replaced."""
    corrected_until: datetime.date | None
    normal_from: datetime.date | None
    why: str = ""
    """The row of the verdict's table that decided it."""
    figures: dict[str, float] = {}
    """What it rests on."""
    limits: dict[str, float] = {}
    """For some of those figures, the threshold."""


class MeasureSummary(BaseModel):
    model_config = ConfigDict(frozen=True)

    kind: Kind
    statuses: dict[str, int]
    reasons: dict[str, int]
    iterations: int
    """The most that any group needed."""
    converged: bool
    held_out: dict[GapKind, HeldOut]
    doubted: dict[str, int] = {}
    """Of `reasons`, the faults that are only suspected. Under `on_fault = "flag"` they cannot be told apart."""
    episodes: list[LastingFault] = []
    network_factor: float | None = None
    """The factor by which all detectors are off, if they share one."""
    network_hours: float | None = None
    """The hours by which all their clocks are ahead, likewise."""


class Provenance(BaseModel):
    model_config = ConfigDict(frozen=True)

    format_version: int
    package_version: str
    date: datetime.date
    timezone: str
    interval_seconds: int
    readings_per_slot: int | None = None
    """How many of a lane's readings are added into a slot, for most detectors. Earlier releases did not say."""
    other_readings_per_slot: dict[str, int] = {}
    """For the other detectors. Zero where there is no one number."""
    settings_hash: str
    overrides_hash: str | None
    seen_overrides_hash: str | None = None
    """Of the overrides and decisions on every day that it draws on. Earlier releases wrote only the one above."""
    detectors_hash: str | None = None
    source_fingerprint: str
    window_start: datetime.date
    window_end: datetime.date
    history_days: int
    fast: bool
    """Whether the day is provisional, and was cleaned from a window that ends after it."""
    edition: Edition = "provisional"
    last_seen: datetime.date | None = None
    """The last day whose rows bear on it. In a file that lacks the key, that is `window_end`."""
    detectors: int
    filtered_out: list[str] = []
    """Detectors that are down, and have no rows here: `source.where` removes all their rows of the window."""
    groups: int
    rows: Accounting
    raw_readings: int
    """Cells whose `raw` is not null."""
    measures: dict[str, MeasureSummary]
    warnings: list[str]

    @property
    def is_final(self) -> bool:
        return self.edition == "final"

    @property
    def has_doubts(self) -> bool:
        return any(measure.doubted for measure in self.measures.values())

    def share(self, status: str) -> float:
        """The share of the day's cells with this status."""
        counts = [measure.statuses for measure in self.measures.values()]
        return sum(one.get(status, 0) for one in counts) / max(sum(sum(one.values()) for one in counts), 1)


def common_edition(editions: Iterable[Edition]) -> str:
    """The edition of some days, or "mixed" if they have both."""
    found = set(editions)
    return "mixed" if len(found) > 1 else next(iter(found), "provisional")


def settings_hash(settings: Settings) -> str:
    """Of the settings that decide the result. Defaults are left out, so a release that adds one stales no day."""
    deciding = settings.model_dump(
        mode="json",
        include=set(Method.model_fields) - {"history_days"},
        exclude={"source": {"url", "timeout", "scope"}, "measures": {"__all__": {"unit"}}},
        exclude_defaults=True,
    )
    if settings.hashed_history_days != UNHASHED_HISTORY_DAYS:
        deciding["history_days"] = settings.history_days
    return hashlib.sha256(json.dumps(deciding, sort_keys=True).encode()).hexdigest()
