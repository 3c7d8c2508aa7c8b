"""The series of a window, and where each one's readings are. A series is a detector, or a lane of one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.config.durations import milliseconds
from pfnc_tasks.core.arrays import Floats, Ints, Mask, Names
from pfnc_tasks.window.cadence import coarse_series, refuse_few_a_day, usual_cadences
from pfnc_tasks.window.roster import Roster
from pfnc_tasks.window.source_day import SourceDay


@dataclass(frozen=True)
class Series:
    rows: Ints
    """By (series, day): the row in that day's readings, or -1."""
    parts: Ints
    """By (series, day): the readings that fill a slot."""
    coarse: Mask
    """Those that report less often than the interval."""
    long_steps: Floats
    """By (series, day), as in `Durations`."""

    def take(self, chosen: Ints) -> "Series":
        return Series(self.rows[chosen], self.parts[chosen], self.coarse[chosen], self.long_steps[chosen])


def series_of(days: Sequence[SourceDay], method: Method) -> tuple[Names, Series]:
    """Each series' detector, in order, and the series. Raises if their readings do not fit the interval."""
    refuse_few_a_day([day.index for day in days], method)
    by_day = [list(zip(day.index.detectors.tolist(), day.index.lanes.tolist(), strict=True)) for day in days]
    names = sorted(set().union(*by_day))
    places = {name: place for place, name in enumerate(names)}
    rows = np.full((len(names), len(days)), -1, dtype=np.int32)
    for number, present in enumerate(by_day):
        rows[[places[name] for name in present], number] = np.arange(len(present))
    cadences = by_series([day.index.cadences for day in days], rows, np.nan)
    usual = usual_cadences(cadences, method)
    own_parts = by_series([day.index.parts for day in days], rows, 1)
    # A day with a handful of readings does not show their cadence, but the series' other days do.
    usual_parts = np.maximum(np.rint(milliseconds(method.interval) / usual), 1)[:, None]
    parts = np.where(np.isnan(cadences) & ~np.isnan(usual_parts), usual_parts, own_parts).astype(np.int32)
    long_steps = by_series([day.index.long_steps for day in days], rows, np.nan)
    series = Series(rows, parts, coarse_series(usual, method), long_steps)
    return np.array([name for name, _ in names], dtype=object), series


def within_stays(detectors: Names, series: Series, roster: Roster, days: Sequence[SourceDay]) -> tuple[Ints, Series]:
    """Each series' stay, in order, and the series, cut to the days of that stay."""
    starts, stops = (np.searchsorted(detectors, roster.sources, side) for side in ("left", "right"))
    stays = np.repeat(np.arange(len(starts)), stops - starts)
    own = series.take(starts[stays] + np.arange(len(stays)) - np.searchsorted(stays, stays))
    rows = np.where(roster.covers([day.index.date for day in days])[stays], own.rows, -1)
    kept = np.flatnonzero((rows >= 0).any(axis=1))
    return stays[kept], replace(own, rows=rows).take(kept)


def by_series(by_day: Sequence[Floats | Ints], rows: Ints, absent: float) -> Floats:
    """Each day's array over its own series, as one over (series, day)."""
    joined = np.full((*rows.shape, *by_day[0].shape[1:]), absent, dtype=np.float32)
    for number, values in enumerate(by_day):
        present = rows[:, number] >= 0
        joined[present, number] = values[rows[present, number]]
    return joined
