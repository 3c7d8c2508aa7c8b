"""Summarise a day's readings by hour, for the history. No other day plays a part."""

from itertools import pairwise

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Ints, Mask, Records
from pfnc_tasks.core.days import LocalDay
from pfnc_tasks.core.hours import hour_of_slot, hourly_means
from pfnc_tasks.ingest.grid.day import DayIndex
from pfnc_tasks.ingest.grid.slots import Mark
from pfnc_tasks.warehouse.schema import FLOAT32_MAX
from pfnc_tasks.warehouse.summary import DaySummary, blank_cells
from pfnc_tasks.window.cadence import is_coarse
from pfnc_tasks.window.clock import on_the_clock
from pfnc_tasks.window.lane_changes import join_renumbered
from pfnc_tasks.window.lanes import expected_lanes, merge_lanes
from pfnc_tasks.window.zeros import fill_zeros

_DETECTORS_AT_ONCE = 512  # bounds the size of temporary arrays


def summarise_day(index: DayIndex, readings: Records, method: Method) -> DaySummary:
    """`readings` are the day's `READING`s by (series, measure, slot)."""
    detectors, firsts, owners = np.unique(index.detectors, return_index=True, return_inverse=True)
    cells, day = blank_cells(method, len(detectors)), method.local_day(index.date)
    unusable = np.zeros(cells["hourly"].shape, bool)
    for start, stop in pairwise([*firsts[::_DETECTORS_AT_ONCE], len(owners)]):
        series = slice(start, stop)
        own, block = owners[series] - owners[start], cells[owners[start] : owners[stop - 1] + 1]
        _note_unusable(readings[series], owners[series], day, method, unusable)
        values, covered, marks = on_the_clock(readings[series], index.parts[series], day, method)
        values, covered, marks = values[:, :, None], covered[:, :, None], marks[:, :, None]
        if method.source.zeros_omitted:  # only other days can tell an outage, so that is done as the history is loaded
            fill_zeros(values, list(covered), marks == Mark.OMITTED, method)
        coarse = np.bincount(own, is_coarse(index.cadences[series], method) | ~np.isnan(index.long_steps[series])) > 0
        merged = merge_lanes(values, list(covered), marks, own, [index.date], method)
        for number, measure in enumerate(method.measures.values()):
            whole, lanes = merged[number].whole[:, 0], values[number]
            if method.source.lane and measure.kind == "count":
                lanes, _ = join_renumbered(lanes, covered[number], own)
            given = ~np.isnan(lanes)
            usable = (whole >= measure.bounds.low) & (whole <= measure.bounds.high) & (np.abs(whole) <= FLOAT32_MAX)
            usable[coarse & (measure.kind == "count")] = False
            block["hourly"][:, number] = hourly_means(np.where(usable, whole, np.nan))
            block["lanes"][:, number] = np.bincount(own, expected_lanes(given, own) & given.any(axis=(1, 2)))
    return DaySummary(detectors, index.groups[firsts], cells, index.rows.read > 0, unusable)


def _note_unusable(readings: Records, owners: Ints, day: LocalDay, method: Method, unusable: Mask) -> None:
    """Set the hours in which a row of these series gives no reading, or one that is out of range."""
    low, high = np.array([measure.bounds for measure in method.measures.values()]).T[:, :, None]
    values = readings["value"]
    series, measures, slots = np.nonzero((readings["mark"] == Mark.VOID) | (values < low) | (values > high))
    unusable[owners[series], measures, hour_of_slot(method.slots)[list(day.positions)][slots]] = True
