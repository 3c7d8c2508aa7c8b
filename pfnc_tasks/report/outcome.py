"""What became of each day of a run."""

import calendar
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from enum import Enum
from itertools import groupby
from typing import Self

from pfnc_tasks.core.wording import counted, date_ranges
from pfnc_tasks.report.verdict import is_degraded, lost_share
from pfnc_tasks.warehouse.movement import Movement, combined
from pfnc_tasks.warehouse.provenance import Provenance


class Fate(Enum):
    """Each has its words, its mark in the terminal, and its colour in a chart."""

    PUBLISHED = "published", "+", "#a6dba0"
    CURRENT = "already current", "=", "#dfe5ec"
    DEGRADED = "degraded", "D", "#f5b942"
    FAILED = "failed", "F", "#e8756f"
    NO_ROWS = "after the source's last row", "-", "#ffffff"
    NOT_REACHED = "not reached", "?", "#b9a6d6"

    def __init__(self, words: str, mark: str, colour: str) -> None:
        self.words, self.mark, self.colour = words, mark, colour


@dataclass(frozen=True)
class DayOutcome:
    fate: Fate
    lost_share: float | None = None
    """Of a day that is in the warehouse."""
    cause: str = ""
    """Of a degraded or a failed day."""

    @classmethod
    def of(cls, provenance: Provenance, degraded_share: float, otherwise: Fate) -> Self:
        lost = lost_share(provenance)
        if not is_degraded(provenance, degraded_share):
            return cls(otherwise, lost)
        cause = "A measure is off by one factor across the network."
        if lost >= degraded_share:
            cause = f"{lost:.0%} of the readings that were due are absent or faulty."
        return cls(Fate.DEGRADED, lost, cause if provenance.rows.used else "No detector gave a reading.")


@dataclass
class Outcome:
    days: dict[date, DayOutcome]
    """Every day that the run took on, in order."""
    published: list[date] = field(default_factory=list)
    """The days that it wrote."""
    warnings: dict[str, list[date]] = field(default_factory=dict)
    """Each warning of those days, and the days that have it."""
    finalised: list[date] = field(default_factory=list)
    """Those of the published days that are final."""
    moved: dict[date, Sequence[Movement]] = field(default_factory=dict)
    """For each day that replaced a file, where either is final: how far totals moved."""

    def changes(self) -> Iterator[str]:
        """Sentences on the days that became final, and on how far totals moved."""
        if self.finalised:
            yield f"Made final: {date_ranges(self.finalised)}."
        if self.moved:
            by_measure = "; ".join(map(str, combined(self.moved.values())))
            yield f"Totals moved, over {counted(len(self.moved), 'replaced day')}: {by_measure}."

    def having(self, fate: Fate) -> list[date]:
        return [day for day, outcome in self.days.items() if outcome.fate is fate]

    def fates(self) -> list[Fate]:
        """Those that occur."""
        return [fate for fate in Fate if self.having(fate)]

    def headline(self) -> str:
        counts = (f"{len(self.having(fate)):,} {fate.words}" for fate in self.fates())
        return f"{counted(len(self.days), 'day')}: {', '.join(counts)}."

    def calendar(self) -> Iterator[str]:
        """A line for each month, with a mark for each day, and then what the marks mean."""
        yield f"{'':10}{''.join(f'{number:<7}' for number in range(1, 30, 7))}".rstrip()
        for (year, month), days in groupby(self.days, lambda day: (day.year, day.month)):
            marks = {day.day: self.days[day].fate.mark for day in days}
            yield f"{calendar.month_abbr[month]} {year}  {''.join(marks.get(n, ' ') for n in range(1, max(marks) + 1))}"
        yield ", ".join(f"{fate.mark} {fate.words} ({len(self.having(fate)):,})" for fate in self.fates())
