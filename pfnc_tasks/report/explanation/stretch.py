"""What `explain` returns. docs/explain.md describes each key."""

import datetime
from typing import Literal

from pydantic import BaseModel

from pfnc_tasks.warehouse.evidence import AppliedOverride
from pfnc_tasks.warehouse.provenance import Edition

Fate = Literal["replaced", "flagged", "doubted", "event", "estimated", "missing"]
State = Literal["pending", "no effect", "other days", "withdrawn"]


class ComparedWith(BaseModel):
    normal_days: int
    normal_span: tuple[datetime.date, datetime.date] | None
    site: list[str]
    peers: list[str]
    holiday: bool


class Stretch(BaseModel):
    """Slots in a row, of one measure, that have one status and one cause."""

    measure: str
    start: datetime.datetime
    end: datetime.datetime
    slots: int
    verdict: Fate
    status: str
    reason: str | None
    raw: float | None
    """Like the next two, the sum of a count and the mean of any other measure."""
    value: float | None
    expected: float | None
    rule: str = ""
    why: str = ""
    since: datetime.date | None = None
    figures: dict[str, float] = {}
    limits: dict[str, float] = {}
    follows: tuple[str, str] | None = None
    compared_with: ComparedWith | None = None
    overrides: list[AppliedOverride] = []
    explanation: str = ""


class OtherDecision(AppliedOverride):
    """One that the day's evidence lacks, or that has been withdrawn since."""

    state: State


class Explanation(BaseModel):
    detector: str
    date: datetime.date
    timezone: str
    edition: Edition
    last_seen: datetime.date
    has_evidence: bool
    counts: list[str]
    """The measures whose slots add up: counts, unless they are rates."""
    stretches: list[Stretch]
    overrides: list[AppliedOverride]
    decisions: list[OtherDecision] = []
    stale: bool = False
    """Whether the overrides or decisions have changed since the day was cleaned."""
