"""Share out the hour that the clocks repeat, for timestamps that name no zone.

Nothing but the order of rows tells the passes apart: a series' first row for a time is the first pass, and its
next is the second. A feed that gives the hour once leaves the second pass as a gap.
"""

from collections import Counter

import numpy as np

from pfnc_tasks.core.arrays import Ints, Records
from pfnc_tasks.ingest.grid.ticks import Ticks


def resolved_times(rows: Records, series: Ints, ticks: Ticks) -> Ints:
    """Each row's instant. `rows` are in the source's order."""
    times: Ints = rows["time"].copy()
    doubtful = np.flatnonzero(rows["repeat"])
    if not len(doubtful):
        return times
    first = ticks.of(series, times)
    second = ticks.of(series, times + rows["repeat"])
    certain = first[rows["repeat"] == 0]
    taken = set(certain[np.isin(certain, np.concatenate([first[doubtful], second[doubtful]]))].tolist())
    copies = _usual_copies(series[rows["repeat"] == 0], times[rows["repeat"] == 0], len(ticks.parts))
    seen = Counter[tuple[int, int, bytes]]()
    is_second: dict[tuple[tuple[int, int, bytes], int], bool] = {}
    for row in doubtful[np.argsort(first[doubtful], kind="stable")]:
        content = (int(series[row]), int(times[row]), rows["values"][row].tobytes())
        # Equal rows are the two passes of a quiet hour, unless the feed sends every row that often.
        reading = (content, seen[content] // int(copies[series[row]]))
        seen[content] += 1
        if reading not in is_second:
            is_second[reading] = first[row] in taken
            taken.add(second[row] if is_second[reading] else first[row])
        times[row] += rows["repeat"][row] * is_second[reading]
    return times


def _usual_copies(series: Ints, times: Ints, count: int) -> Ints:
    """How many rows each series has for one time, outside the repeated hour."""
    distinct = np.unique(times * count + series) % count
    copies = np.bincount(series, minlength=count) / np.maximum(np.bincount(distinct, minlength=count), 1)
    return np.maximum(np.rint(copies), 1).astype(np.int64)
