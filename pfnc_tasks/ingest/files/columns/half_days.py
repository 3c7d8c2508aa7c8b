"""Find rows that hold the slots of half a day, with a mark such as AM or PM that says which."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.ingest.files.columns.slots import Slots, half_day_slots
from pfnc_tasks.ingest.files.columns.statistics import NEARLY_ALL, NIGHT_SHARE, ColumnStatistics
from pfnc_tasks.ingest.files.columns.timing import Timing
from pfnc_tasks.ingest.files.formats.cells import TextBlock, encoded
from pfnc_tasks.ingest.files.formats.table import Table
from pfnc_tasks.parsing.clocks import DAY_MS

_MARKED = re.compile(r"(.*?)([ap]\.?m\.?|.)", re.I | re.S)


def with_half_days(table: Table, timing: Timing) -> tuple[Table, Timing, Slots] | None:
    """The table with each row's start in a last column, and with the mark taken off the id that had it."""
    slots = half_day_slots(table)
    if slots is None:
        return None
    times = timing.read(table.sample).clock
    rows, clock = table.sample.take(~np.isnan(times)), times[~np.isnan(times)].astype(np.int64)
    if not len(rows) or (clock % (DAY_MS // 2)).any():
        return None
    (columns,) = slots.columns.values()
    values = ColumnStatistics.of(rows, clock).values[:, columns]
    if (afternoon := clock % DAY_MS > 0).any():
        return (table, timing, slots) if _are_halves(values, afternoon) else None
    for column in (c for c in range(len(table.headers)) if c not in (*columns, *timing.columns)):
        words, places = rows.words(column)
        split = _split if len({_split(word)[0] for word in words}) < len(words) else _whole
        marks = np.array([split(word)[1] for word in words])[places]
        pair = np.unique(marks).tolist()
        for first, second in (pair, pair[::-1]) if len(pair) == 2 else ():
            is_said = [re.sub(r"\W", "", mark).lower() for mark in (first, second)] == ["am", "pm"]
            if is_said or _are_halves(values, marks == second):
                halved = _with_starts(table, column, split, {first: "00:00", second: "12:00"})
                return halved, replace(timing, time=(len(table.headers),), notation="written"), slots
    return None


def _whole(word: str) -> tuple[str, str]:
    return "", word


def _split(word: str) -> tuple[str, str]:
    """An id, and the mark at its end."""
    match = _MARKED.fullmatch(word)
    return (match[1].rstrip(" _-/") or match[1], match[2]) if match else ("", "")


def _are_halves(values: Floats, afternoon: Mask) -> bool:
    """Whether as many rows start at night and end busy, as start busy and end quiet."""
    if min(afternoon.sum(), (~afternoon).sum()) < (1 - NEARLY_ALL) * len(afternoon) or afternoon.all():
        return False
    thirds = [np.array_split(np.nansum(values[rows], axis=0), 3) for rows in (~afternoon, afternoon)]
    (night, _, morning), (midday, _, evening) = ([part.mean() for part in half] for half in thirds)
    return bool(night < NIGHT_SHARE * min(morning, midday) and evening < midday)


def _with_starts(table: Table, column: int, split: Callable[[str], tuple[str, str]], starts: dict[str, str]) -> Table:
    width = len(table.headers)

    def rewrite(block: TextBlock) -> TextBlock:
        words, places = block.words(column)
        parts = [
            (rest, starts[mark]) if mark in starts else (word, "") for word in words for rest, mark in [split(word)]
        ]
        added = pa.array([text for pair in parts for text in pair], pa.string())
        texts, renumbered = encoded(pa.concat_arrays([block.texts, added]))
        codes, own = renumbered[block.codes], renumbered[len(block.texts) :].reshape(-1, 2)[places]
        codes[:, column] = own[:, 0]
        return TextBlock(texts, np.insert(codes, width, own[:, 1], axis=1), block.rows, block.widths + 1)

    return table.with_column(f"the half of the day in {table.headers[column]}", rewrite)
