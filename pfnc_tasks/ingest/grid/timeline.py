"""Each series' readings in order of time, before they are put into slots."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats, Ints, Records
from pfnc_tasks.ingest.grid.cadence import series_order
from pfnc_tasks.ingest.grid.duplicates import precedence, resolve_duplicates
from pfnc_tasks.ingest.grid.revisions import is_outdated, revised_in_second_pass
from pfnc_tasks.ingest.grid.rows import Rejection, ValueProblem
from pfnc_tasks.ingest.grid.ticks import Ticks
from pfnc_tasks.ingest.grid.totals import increases
from pfnc_tasks.parsing.repeated_hour import in_second_pass


@dataclass(frozen=True)
class Timeline:
    """One reading for each series and time."""

    series: Ints
    times: Ints
    values: Floats
    """By (reading, measure). Running totals have become counts."""
    since: dict[int, Ints]
    """For each measure that is a running total: as `Increases.since`."""
    rows: Ints
    """The rows that the readings are made from."""
    of_rows: Ints
    """The reading of each of those."""


def settle_rows(rows: Records, grid: Ticks, method: Method) -> Timeline:
    """Give `rows` their final times and counts, and reject those that were revised. They are in the source's order."""
    series = np.ascontiguousarray(rows["series"])
    rows["time"] = times = _instants(rows, series, grid, method)
    usable = np.flatnonzero(rows["rejection"] == Rejection.NONE.value)
    if method.source.revision:
        outdated = is_outdated(series[usable], times[usable], rows["revision"][usable])
        rows["rejection"][usable[outdated]] = Rejection.REVISED
        usable = usable[~outdated]
    usable = usable[series_order(series[usable], times[usable])]
    series, times = series[usable], times[usable]
    starts = (np.diff(series, prepend=-1) != 0) | (np.diff(times, prepend=0) != 0)
    values = resolve_duplicates(starts, rows["values"].take(usable, axis=0), precedence(method)).values
    timeline = Timeline(series[starts], times[starts], values, {}, usable, starts.cumsum() - 1)
    for index, measure in enumerate(method.measures.values()):
        if measure.cumulative:
            timeline.since[index] = _count_increases(rows, timeline, index, grid)
    return timeline


def _instants(rows: Records, series: Ints, grid: Ticks, method: Method) -> Ints:
    """Each row's time, moved on if it is of the repeated hour's second pass."""
    times: Ints = rows["time"].copy()
    if (ambiguous := rows["repeat"] != 0).any():
        if method.source.revision:
            second = revised_in_second_pass(series, times, rows["revision"], ambiguous)
        else:
            ticks = grid.of(series, times), grid.of(series, times + rows["repeat"])
            second = in_second_pass(series, times, rows["values"], ambiguous, ticks)
        times += rows["repeat"] * second
    return times


def _count_increases(rows: Records, timeline: Timeline, index: int, grid: Ticks) -> Ints:
    """Replace one measure's totals by counts, in the timeline and in the rows."""
    totals = timeline.values[:, index].copy()
    given = np.flatnonzero(totals >= 0)
    series = timeline.series[given]
    steps = grid.lengths[series]
    found = increases(series, grid.start_of(timeline.times[given], steps), steps, totals[given], grid.day)
    counts, since = np.full(len(totals), np.nan), np.full(len(totals), -1)
    counts[given], since[given] = found.counts, np.where(found.since < 0, -1, given[found.since])
    timeline.values[:, index] = counts
    own = rows["values"][timeline.rows, index]
    rows["values"][timeline.rows, index] = counts[timeline.of_rows] + (own - totals[timeline.of_rows])
    lost = ~np.isnan(own) & np.isnan(counts[timeline.of_rows])
    problems = np.where(own[lost] < 0, ValueProblem.OUT_OF_RANGE, ValueProblem.RESTART)
    rows["problems"][timeline.rows[lost], index] = problems
    return since
