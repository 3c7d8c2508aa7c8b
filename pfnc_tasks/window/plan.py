"""Lay out a window: its days, its detectors, and which of them are solved together. No reading is loaded."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import numpy as np

from pfnc_tasks.config import Method, limits
from pfnc_tasks.core.arrays import Ints, Names
from pfnc_tasks.core.days import DAY
from pfnc_tasks.core.holidays import coverage_warnings
from pfnc_tasks.core.wording import counted, date_ranges, some_of
from pfnc_tasks.detectors.archive import Archive
from pfnc_tasks.detectors.table import DetectorTable, respelling_warning, respellings
from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.grid.day import DayIndex
from pfnc_tasks.warehouse.storage.stored import Stored
from pfnc_tasks.window.final import FinalBlock
from pfnc_tasks.window.forms import feed_warnings
from pfnc_tasks.window.members import members
from pfnc_tasks.window.presence import present_on, unlisted_on
from pfnc_tasks.window.roster import Roster, roster_of
from pfnc_tasks.window.series import Series, series_of, within_stays
from pfnc_tasks.window.source_day import SourceDay

_SHORT_HISTORY_DAYS = 14  # less than this holds some weekday only once


@dataclass(frozen=True)
class Group:
    """Detectors that are solved together, and where their readings wait."""

    name: str
    roster: Roster
    stays: Ints
    """Each series' stay in the roster, in order. A detector that is silent all through the window has no series."""
    series: Series
    dates: tuple[date, ...]
    wanted: tuple[date, ...]
    """The days to clean."""
    readings: tuple[Stored, ...]
    archive: Archive
    """Their hourly means on the days outside the window."""
    first_solved: date
    """The first day that is solved in full. In a final edition, it does not depend on which days are wanted."""
    last_seen: date | None
    """For a final edition: the last day whose readings are used."""

    @property
    def detectors(self) -> Names:
        return self.roster.detectors


@dataclass(frozen=True)
class Window:
    start: date
    end: date
    days: tuple[DayIndex, ...]
    """The days to clean."""
    history_days: int
    """Days of the window that hold a reading."""
    groups: list[Group]
    warnings: tuple[str, ...]
    read_seconds: float
    filtered: Mapping[date, frozenset[str]]
    """For each day to clean: the detectors that `source.where` has left without a row on some day up to it."""
    last_seen: date | None
    """As in `Group`."""
    unlisted: Mapping[date, frozenset[str]]
    """For each day of a final edition: the detectors of its groups that have no rows in its file."""


def plan_window(
    source_days: Sequence[SourceDay],
    wanted: Sequence[date],
    method: Method,
    archive: Archive,
    table: DetectorTable,
    final: FinalBlock | None = None,
) -> Window:
    """`source_days` follow one another, and at least one has a row that names a detector.

    A `final` block is laid out whole, so a day's result does not depend on which of the others are `wanted`.
    """
    first = next(day.index.date for day in source_days if len(day.index.detectors))
    days = [day for day in source_days if day.index.date >= first]
    dates, readings = tuple(day.index.date for day in days), tuple(day.readings for day in days)
    solved = [day for day in dates if final.first <= day <= final.last] if final else wanted
    since = min(method.history_start(dates[-1]), first)
    last_seen = final.last_seen(dates[-1], method) if final else None
    detectors, series = series_of(days, method)
    remembered = archive.reported(since, first - DAY)
    present: dict[date, set[str]] = {}
    if last_seen:
        later = archive.reported(dates[-1] + DAY, last_seen)
        present = present_on([day.index for day in days], remembered, later, method)
    first_rows = {name: day.index.date for day in reversed(days) for name in day.index.detectors.tolist()}
    first_rows |= {name: span[0] for name, span in remembered.items()}
    table = table.dated(first_rows)
    filtered = {
        day: frozenset[str]().union(*(one.filtered for one in source_days if one.index.date <= day)) for day in solved
    }
    respelled = respellings(table.detectors, {*first_rows, *filtered[max(solved)]})
    changes, groups = table.changes(), list[Group]()
    unlisted: dict[date, frozenset[str]] = {}
    # Days are solved apart if the table has the detectors in other places on them.
    for _, alike in groupby(solved, lambda day: sum(change <= day for change in changes)):
        run = tuple(alike)
        if not (asked := tuple(day for day in run if day in wanted)):
            continue
        silent = {name for name, span in remembered.items() if (run[0] - span[1]).days <= method.max_gap_days}
        known = {*detectors, *silent, *present.get(run[0], ()), *table.detectors} - set(respelled)
        reporting = {name for day in days if day.index.date in run for name in day.index.detectors.tolist()}
        roster = roster_of(table, known, reporting, run[0], since, last_seen or dates[-1])
        if final:
            unlisted |= {day: unlisted_on(days[dates.index(day)].index, roster, present[day]) for day in asked}
        stays, own_series = within_stays(detectors, series, roster, days)
        parts = members(days, roster, stays, own_series.rows, archive, method)
        for number, chosen in enumerate(parts, 1):
            part, own = roster.take(chosen), np.flatnonzero(np.isin(roster.owners[stays], chosen))
            _refuse_oversize(max(len(own), len(chosen)), len(days), method)
            name = f"{dates[-1]}, group {number} of {len(parts)}"
            places = np.searchsorted(np.flatnonzero(np.isin(roster.owners, chosen)), stays[own])
            summaries = archive.of(part.sources)
            groups.append(
                Group(name, part, places, own_series.take(own), dates, asked, readings, summaries, run[0], last_seen)
            )
    history_days = sum(day.index.rows.used > 0 for day in days)
    return Window(
        start=source_days[0].index.date,
        end=dates[-1],
        days=tuple(day.index for day in days if day.index.date in wanted),
        history_days=history_days,
        groups=groups,
        warnings=(
            *_warnings(source_days, history_days, np.unique(detectors[series.coarse]), respelled, method),
            *feed_warnings([day.index for day in days], solved, method),
            *coverage_warnings(method.holidays, solved),
        ),
        read_seconds=sum(day.seconds for day in source_days),
        filtered=filtered,
        last_seen=last_seen,
        unlisted=unlisted,
    )


def fits_interval(source_days: Sequence[SourceDay], method: Method) -> bool:
    """False if `plan_window` would refuse these days for how often their readings come."""
    try:
        series_of(source_days, method)
    except DataError:
        return False
    return True


def _refuse_oversize(series: int, days: int, method: Method) -> None:
    cells = series * days * method.slots * len(method.measures)
    if cells > limits.MAX_GROUP_CELLS:
        raise DataError(
            f"A group of {series:,} detectors and lanes has {cells:,} cells, beyond the limit of "
            f"{limits.MAX_GROUP_CELLS:,}. Lower group_size or window_days, or lengthen interval."
        )


def _warnings(
    source_days: Sequence[SourceDay], history_days: int, coarse: Names, respelled: Mapping[str, str], method: Method
) -> Iterator[str]:
    if history_days < min(_SHORT_HISTORY_DAYS, method.window_days) or history_days == 1:
        yield (
            f"The history is short: the window has readings on {counted(history_days, 'day')} of "
            f"{method.window_days}, so estimates are rougher and fewer faults can be found."
        )
    if unread := [day.index.date for day in source_days if day.failure]:
        yield f"The source's rows could not be read for {date_ranges(unread)}, so the history lacks them."
    if len(coarse) and method.flow is not None:
        yield (
            "These detectors report less often than the interval, so their counts are published as they are, "
            f"with no estimates between them: {some_of(coarse)}."
        )
    if respelled:
        yield respelling_warning(respelled)
