"""Load a group's readings as (detector, day, slot on the wall clock) tensors."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.config.durations import milliseconds
from pfnc_tasks.core.arrays import Floats, Ints
from pfnc_tasks.core.days import LocalDay
from pfnc_tasks.window.lanes import Merged, add_counts, average
from pfnc_tasks.window.plan import Group


@dataclass(frozen=True)
class Tensors:
    measures: list[Merged]
    starts: Floats
    """By (day, slot): the instant at which it starts, or NaN if the clocks skipped it."""


def load_tensors(group: Group, method: Method, second_pass: date | None = None) -> Tensors:
    """The wall clock has one place for a repeated hour. It holds the first pass, except on the day `second_pass`."""
    shape = (len(group.owners), len(group.dates), method.slots)
    values = np.full((len(method.measures), *shape), np.nan)
    counts = [index for index, measure in enumerate(method.measures.values()) if measure.kind == "count"]
    covered = {index: np.ones(shape) for index in counts}
    starts = np.full(shape[1:], np.nan)
    for number, (day, stored) in enumerate(zip(map(method.local_day, group.dates), group.readings, strict=True)):
        slots = _slots_on_the_clock(day, day.date == second_pass)
        positions = np.array(day.positions, dtype=np.int64)[slots]
        starts[number, positions] = np.array(day.edges)[slots]
        present = np.flatnonzero(group.rows[:, number] >= 0)
        readings = stored.rows(group.rows[present, number])[:, :, slots]
        cells = (present[:, None], number, positions)
        lengths = np.diff(day.edges)[slots] / milliseconds(method.interval)
        needed = np.maximum(np.floor(group.parts[present, number, None] * lengths), 1)
        for index in range(len(values)):
            values[index][cells] = readings["value"][:, index]
        for index in counts:
            covered[index][cells] = np.minimum(readings["ticks"][:, index] / needed, 1)
    flows = None if method.flow is None else values[method.flow] / np.maximum(covered[method.flow], 1e-9)
    measures = [
        add_counts(values[index], covered[index], group.owners)
        if measure.kind == "count"
        else average(values[index], group.owners, flows if measure.kind == "speed" else None)
        for index, measure in enumerate(method.measures.values())
    ]
    return Tensors(measures, starts)


def _slots_on_the_clock(day: LocalDay, second_pass: bool) -> Ints:
    """One of the day's slots for each position that it has."""
    order = range(day.slots) if second_pass else reversed(range(day.slots))
    return np.array(sorted({day.positions[slot]: slot for slot in order}.values()), dtype=np.int64)
