"""Load a group's readings as (detector, day, slot on the wall clock) tensors."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.window.clock import on_the_clock, slot_starts
from pfnc_tasks.window.history import load_hourly
from pfnc_tasks.window.lanes import Merged, merge_lanes
from pfnc_tasks.window.plan import Group


@dataclass(frozen=True)
class Tensors:
    measures: list[Merged]
    starts: Floats
    """By (day, slot): the instant at which it starts, or NaN if the clocks skipped it."""
    hourly: list[Floats] | None
    """For each measure, the means of the days before the window, by (detector, day, hour)."""


def load_tensors(group: Group, method: Method, second_pass: date | None = None) -> Tensors:
    """The wall clock has one place for a repeated hour. It holds the first pass, except on the day `second_pass`."""
    shape = (len(group.owners), len(group.dates), method.slots)
    values = np.full((len(method.measures), *shape), np.nan)
    counts = [index for index, measure in enumerate(method.measures.values()) if measure.kind == "count"]
    covered = [np.ones(shape if index in counts else 0) for index in range(len(values))]
    starts = np.full(shape[1:], np.nan)
    for number, (day, stored) in enumerate(zip(map(method.local_day, group.dates), group.readings, strict=True)):
        again, present = day.date == second_pass, np.flatnonzero(group.rows[:, number] >= 0)
        starts[number] = slot_starts(day, method.slots, second_pass=again)
        readings, parts = stored.rows(group.rows[present, number]), group.parts[present, number]
        values[:, present, number], shares = on_the_clock(readings, parts, day, method, second_pass=again)
        for index in counts:
            covered[index][present, number] = shares[index]
    return Tensors(merge_lanes(values, covered, group.owners, method), starts, load_hourly(group, method))
