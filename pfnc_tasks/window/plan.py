"""Lay out a window: its days, its detectors, and which of them are solved together. No reading is loaded."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from pfnc_tasks.config import Method, limits
from pfnc_tasks.config.durations import milliseconds
from pfnc_tasks.core.arrays import Floats, Ints, Mask, Names
from pfnc_tasks.core.wording import counted, date_ranges, some_of
from pfnc_tasks.detectors.archive import Archive
from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.grid.day import DayIndex
from pfnc_tasks.warehouse.storage.stored import Stored
from pfnc_tasks.window.cadence import coarse_series, refuse_few_a_day, usual_cadences
from pfnc_tasks.window.grouping import split
from pfnc_tasks.window.source_day import SourceDay

_SHORT_HISTORY_DAYS = 14  # less than this holds some weekday only once


@dataclass(frozen=True)
class Group:
    """Detectors that are solved together, and where their readings wait. A series is a detector, or a lane of one."""

    name: str
    detectors: Names
    owners: Ints
    """Each series' place among the detectors, in order."""
    coarse: Mask
    """The detectors that report less often than the interval."""
    dates: tuple[date, ...]
    wanted: tuple[date, ...]
    """The days to clean."""
    readings: tuple[Stored, ...]
    rows: Ints
    """By (series, day): the row in that day's `readings`, or -1."""
    parts: Ints
    """By (series, day): the readings that fill a slot."""
    archive: Archive
    """Their hourly means on earlier days."""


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


def plan_window(source_days: Sequence[SourceDay], wanted: Sequence[date], method: Method, archive: Archive) -> Window:
    """`source_days` follow one another, and at least one has a row that names a detector."""
    first = next(day.index.date for day in source_days if len(day.index.detectors))
    days = [day for day in source_days if day.index.date >= first]
    refuse_few_a_day([day.index for day in days], method)
    series, rows = _series(days)
    detectors, owners = np.unique(np.array([name for name, _ in series], dtype=object), return_inverse=True)
    cadences = _by_series([day.index.cadences for day in days], rows, np.nan)
    usual = usual_cadences(cadences)
    coarse = np.bincount(owners, coarse_series(usual, method)) > 0
    own_parts = _by_series([day.index.parts for day in days], rows, 1)
    # A day with a handful of readings does not show their cadence, but the series' other days do.
    usual_parts = np.maximum(np.rint(milliseconds(method.interval) / usual), 1)[:, None]
    parts = np.where(np.isnan(cadences) & ~np.isnan(usual_parts), usual_parts, own_parts).astype(np.int32)

    members = _members(days, rows, owners, method)
    dates, readings = tuple(day.index.date for day in days), tuple(day.readings for day in days)
    groups = []
    for number, chosen in enumerate(members, 1):
        own = np.flatnonzero(np.isin(owners, chosen))
        _refuse_oversize(len(own), len(days), method)
        places = np.searchsorted(chosen, owners[own])
        name = f"{dates[-1]}, group {number} of {len(members)}"
        ids = detectors[chosen]
        groups.append(
            Group(
                name,
                ids,
                places,
                coarse[chosen],
                dates,
                tuple(wanted),
                readings,
                rows[own],
                parts[own],
                archive.of(ids),
            )
        )
    history_days = sum(day.index.rows.used > 0 for day in days)
    return Window(
        start=source_days[0].index.date,
        end=dates[-1],
        days=tuple(day.index for day in days if day.index.date in wanted),
        history_days=history_days,
        groups=groups,
        warnings=_warnings(source_days, history_days, detectors[coarse], method),
        read_seconds=sum(day.seconds for day in source_days),
    )


def fits_interval(source_days: Sequence[SourceDay], method: Method) -> bool:
    """False if `plan_window` would refuse these days for how often their readings come."""
    try:
        refuse_few_a_day([day.index for day in source_days], method)
        cadences = _by_series([day.index.cadences for day in source_days], _series(source_days)[1], np.nan)
        coarse_series(usual_cadences(cadences), method)
    except DataError:
        return False
    return True


def _series(days: Sequence[SourceDay]) -> tuple[list[tuple[str, str]], Ints]:
    """The sorted (detector, lane) pairs, and each one's row on each day."""
    by_day = [list(zip(day.index.detectors.tolist(), day.index.lanes.tolist(), strict=True)) for day in days]
    series = sorted(set().union(*by_day))
    places = {name: place for place, name in enumerate(series)}
    rows = np.full((len(series), len(days)), -1, dtype=np.int32)
    for number, names in enumerate(by_day):
        rows[[places[name] for name in names], number] = np.arange(len(names))
    return series, rows


def _by_series(by_day: Sequence[Floats | Ints], rows: Ints, absent: float) -> Floats:
    """Each day's array over its own series, as one over (series, day)."""
    joined = np.full((*rows.shape, *by_day[0].shape[1:]), absent, dtype=np.float32)
    for number, values in enumerate(by_day):
        joined[rows[:, number] >= 0, number] = values
    return joined


def _members(days: Sequence[SourceDay], rows: Ints, owners: Ints, method: Method) -> list[Ints]:
    """The detectors of each group. A detector belongs where its latest rows put it."""
    labels = np.full(int(owners[-1]) + 1, "", dtype=object)
    for number, day in enumerate(days):
        named = day.index.groups != ""
        labels[owners[rows[:, number] >= 0][named]] = day.index.groups[named]
    _, label_of = np.unique(labels, return_inverse=True)
    # A detector's fullest lane stands for it.
    by_fullness = np.lexsort((-(rows >= 0).sum(axis=1), owners))
    leading = by_fullness[np.searchsorted(owners, np.arange(len(labels)))]
    hourly = _by_series([day.hourly for day in days], rows, np.nan)
    labelled = (np.flatnonzero(label_of == label) for label in range(int(label_of.max()) + 1))
    return [chosen[part] for chosen in labelled for part in split(hourly[leading[chosen]], method.group_size)]


def _refuse_oversize(series: int, days: int, method: Method) -> None:
    cells = series * days * method.slots * len(method.measures)
    if cells > limits.MAX_GROUP_CELLS:
        raise DataError(
            f"A group of {series:,} detectors and lanes has {cells:,} cells, beyond the limit of "
            f"{limits.MAX_GROUP_CELLS:,}. Lower group_size or window_days, or lengthen interval."
        )


def _warnings(source_days: Sequence[SourceDay], history_days: int, coarse: Names, method: Method) -> tuple[str, ...]:
    warnings = []
    if history_days < min(_SHORT_HISTORY_DAYS, method.window_days) or history_days == 1:
        warnings.append(
            f"The history is short: the window has readings on {counted(history_days, 'day')} of "
            f"{method.window_days}, so estimates are rougher and fewer faults can be found."
        )
    if unread := [day.index.date for day in source_days if day.failure]:
        warnings.append(f"The source's rows could not be read for {date_ranges(unread)}, so the history lacks them.")
    if len(coarse) and method.flow is not None:
        warnings.append(
            "These detectors report less often than the interval, so their counts are published as they are, "
            f"with no estimates between them: {some_of(coarse)}."
        )
    return tuple(warnings)
