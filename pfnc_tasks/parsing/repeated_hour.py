"""Tell apart the two passes of the hour that the clocks repeat, for timestamps that name no zone.

Nothing but the order of rows does so: a series' first row for a time is the first pass, and its next is the second.
A feed that gives the hour once leaves the second pass as a gap.
"""

from collections import Counter

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask


def in_second_pass(series: Ints, times: Ints, values: Floats, ambiguous: Mask, ticks: tuple[Ints, Ints]) -> Mask:
    """Which rows belong to the second pass. Each argument has an item for each row, in the source's order.

    Args:
        series: Codes from 0.
        times: On any one clock.
        values: (row, measure).
        ambiguous: The rows whose time occurs twice.
        ticks: A number for the series and step of time that a row fills: in the first pass, and in the second.
    """
    first, second = ticks
    rows, found = np.flatnonzero(ambiguous), np.zeros(len(series), dtype=bool)
    if not len(rows):
        return found
    certain = first[~ambiguous]
    taken = set(certain[np.isin(certain, np.concatenate([first[rows], second[rows]]))].tolist())
    copies = _usual_copies(series[~ambiguous], times[~ambiguous], int(series.max()) + 1)
    seen = Counter[tuple[int, int, bytes]]()
    is_second: dict[tuple[tuple[int, int, bytes], int], bool] = {}
    for row in rows[np.argsort(first[rows], kind="stable")]:
        content = (int(series[row]), int(times[row]), values[row].tobytes())
        # Equal rows are the two passes of a quiet hour, unless the feed sends every row that often.
        reading = (content, seen[content] // int(copies[series[row]]))
        seen[content] += 1
        if reading not in is_second:
            is_second[reading] = first[row] in taken
            taken.add(second[row] if is_second[reading] else first[row])
        found[row] = is_second[reading]
    return found


def _usual_copies(series: Ints, times: Ints, count: int) -> Ints:
    """How many rows each series has for one time, outside the repeated hour."""
    distinct = np.unique(times * count + series) % count
    copies = np.bincount(series, minlength=count) / np.maximum(np.bincount(distinct, minlength=count), 1)
    return np.maximum(np.rint(copies), 1).astype(np.int64)
