"""Put a day's slots on the wall clock, which has one place for a repeated hour and none filled for a skipped one."""

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.config.durations import milliseconds
from pfnc_tasks.core.arrays import Floats, Ints, Records
from pfnc_tasks.core.days import LocalDay


def on_the_clock(
    readings: Records, parts: Ints, day: LocalDay, method: Method, *, second_pass: bool = False
) -> tuple[Floats, Floats, Ints]:
    """By (measure, series, slot on the clock): the values, the share of its slot that each count covers, and `Mark`s.

    `readings` are by (series, measure, slot of the day), and `parts` is how many of a series' readings fill a slot.
    """
    slots, positions = _slots(day, second_pass)
    shape = (len(method.measures), len(readings), method.slots)
    values, covered, marks = np.full(shape, np.nan), np.ones(shape), np.zeros(shape, np.uint8)
    lengths = np.diff(day.edges)[slots] / milliseconds(method.interval)
    needed = np.maximum(np.floor(parts[:, None] * lengths), 1)
    for index, measure in enumerate(method.measures.values()):
        values[index][:, positions] = readings["value"][:, index, slots]
        if measure.kind == "count":
            covered[index][:, positions] = np.minimum(readings["ticks"][:, index, slots] / needed, 1)
            marks[index][:, positions] = readings["mark"][:, index, slots]
    return values, covered, marks


def slot_starts(day: LocalDay, slots_on_clock: int, *, second_pass: bool = False) -> Floats:
    """The instant at which each slot on the clock starts, or NaN if the clocks skipped it."""
    slots, positions = _slots(day, second_pass)
    starts = np.full(slots_on_clock, np.nan)
    starts[positions] = np.array(day.edges)[slots]
    return starts


def _slots(day: LocalDay, second_pass: bool) -> tuple[Ints | slice, Ints | slice]:
    """One of the day's slots for each position that it has, and those positions."""
    if day.positions == tuple(range(day.slots)):
        return slice(day.slots), slice(day.slots)
    order = range(day.slots) if second_pass else reversed(range(day.slots))
    slots = np.array(sorted({day.positions[slot]: slot for slot in order}.values()), dtype=np.int64)
    return slots, np.array(day.positions, dtype=np.int64)[slots]
