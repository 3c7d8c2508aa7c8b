"""Merge the rows of some series into their slots."""

from dataclasses import dataclass
from enum import IntEnum
from functools import reduce

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats, Ints, Mask, Records
from pfnc_tasks.ingest.grid.duplicates import precedence, resolve_duplicates
from pfnc_tasks.ingest.grid.rows import Rejection, ValueProblem
from pfnc_tasks.ingest.grid.ticks import Ticks

READING = np.dtype([("value", np.float64), ("ticks", np.uint32), ("mark", np.uint8)])
"""A slot's value, the number of readings merged into it, and its `Mark`."""


class Mark(IntEnum):
    NONE = 0
    SHARED = 1
    """The value is an even share of a count that covers several slots."""
    OMITTED = 2
    """Some or all of its steps have no row, in a feed that omits zeros."""
    VOID = 3
    """It has a row that gives no reading of the measure. This tells a flagged reading from a purged one."""


@dataclass(frozen=True)
class Placed:
    """The rows that belong to the day, by series and time, each with its final time, rejection and problems."""

    rows: Records
    duplicates: int
    kept: int
    """Rows whose values are in the slots."""
    filled: Mask
    """By (series, slot): where they are."""


def place_rows(rows: Records, grid: Ticks, method: Method, readings: Records) -> Placed:
    """Fill `readings`, which is by (series, measure, slot). `rows` number their series to match."""
    series, times = np.ascontiguousarray(rows["series"]), np.ascontiguousarray(rows["time"])
    ticks = grid.of(series, times)
    order = np.flatnonzero(ticks >= 0)
    order = order[np.lexsort((times[order], ticks[order]))]
    rows, times, ticks = rows.take(order), times[order], ticks[order]
    _screen(rows, (grid.parts > 1)[rows["series"]] | bool(method.source.lane), method)

    usable = np.flatnonzero(rows["rejection"] == Rejection.NONE.value)
    starts = np.diff(ticks[usable], prepend=-1) != 0
    if method.flow is None:  # gauges can be averaged over a tick, but two counts for one tick must not be added
        starts |= np.diff(times[usable], prepend=0) != 0
    settled = resolve_duplicates(starts, rows["values"].take(usable, axis=0), precedence(method))
    rows["rejection"][usable[settled.conflicting]] = Rejection.CONFLICT
    _merge(settled.values, Ticks.cells(ticks[usable[starts]]), method, readings)
    return Placed(rows, settled.duplicates, len(settled.values), np.asarray(readings["ticks"].any(axis=1)))


def mark_void(rows: Records, grid: Ticks, readings: Records) -> None:
    """`rows` are those of `Placed`. A slot that has another mark keeps it."""
    rejection = rows["rejection"]
    conflicting, current = rejection == Rejection.CONFLICT.value, rejection != Rejection.REVISED.value
    for index, values in enumerate(rows["values"].T):
        void = np.flatnonzero(conflicting | (current & np.isnan(values)))
        series, slots = np.divmod(Ticks.cells(grid.of(rows["series"][void], rows["time"][void])), grid.day.slots)
        marks = readings["mark"][series, index, slots]
        readings["mark"][series, index, slots] = np.where(marks == Mark.NONE, Mark.VOID, marks)


def _screen(rows: Records, will_merge: Mask, method: Method) -> None:
    """Drop impossible values that a sum or a mean would hide, then reject the rows that have no value left."""
    if will_merge.any():
        low, high = np.array([measure.bounds for measure in method.measures.values()]).T
        impossible = will_merge[:, None] & ((rows["values"] < low) | (rows["values"] > high))
        rows["values"][impossible], rows["problems"][impossible] = np.nan, ValueProblem.OUT_OF_RANGE
    empty = reduce(np.logical_and, map(np.isnan, rows["values"].T))
    rows["rejection"][empty & (rows["rejection"] == Rejection.NONE.value)] = Rejection.NO_VALUE


def _merge(values: Floats, cells: Ints, method: Method, readings: Records) -> None:
    """Counts add, and the others average. `cells` are in order."""
    shape = (readings.shape[0], readings.shape[2])
    firsts = np.flatnonzero(np.diff(cells, prepend=-1))
    readings["mark"] = Mark.NONE
    for index, measure in enumerate(method.measures.values()):
        merged = column = values[:, index]
        ticks = (~np.isnan(column)).astype(np.uint32)
        if len(firsts) < len(cells):
            ticks = np.add.reduceat(ticks, firsts)
            if measure.kind == "count":
                merged = np.add.reduceat(np.nan_to_num(column), firsts)
            elif measure.kind == "speed" and method.flow is not None:  # no vehicle passed, so none stood still
                merged = _means(np.where((column == 0) & (values[:, method.flow] == 0), np.nan, column), firsts)
            else:
                merged = _means(column, firsts)
        slot_values, slot_ticks = np.full(shape, np.nan), np.zeros(shape, np.uint32)
        # Adding zero turns -0.0 into 0.0, so that a fingerprint does not depend on which the database kept.
        slot_values.ravel()[cells[firsts]] = np.where(ticks > 0, merged + 0.0, np.nan)
        slot_ticks.ravel()[cells[firsts]] = ticks
        readings["value"][:, index], readings["ticks"][:, index] = slot_values, slot_ticks


def _means(values: Floats, firsts: Ints) -> Floats:
    """The mean of each run, or zero. Rounding must not move the mean of equal values: they may be a stuck one."""
    counts = np.add.reduceat(~np.isnan(values), firsts, dtype=np.int64)
    means = np.add.reduceat(np.nan_to_num(values), firsts) / np.maximum(counts, 1)
    held: Floats = np.nan_to_num(means.clip(np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)))
    return held
