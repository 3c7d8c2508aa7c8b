"""Load a group's readings as (detector, day, slot on the wall clock) tensors."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import DAY
from pfnc_tasks.ingest.grid.slots import Mark
from pfnc_tasks.recovery.types import Lanes
from pfnc_tasks.window.clock import on_the_clock, slot_starts
from pfnc_tasks.window.history import load_hourly
from pfnc_tasks.window.lane_means import lane_means
from pfnc_tasks.window.lanes import Merged, merge_lanes
from pfnc_tasks.window.plan import Group
from pfnc_tasks.window.roster import Roster
from pfnc_tasks.window.slow_days import lengthen_readings
from pfnc_tasks.window.zeros import fill_zeros, quiet_slots


@dataclass(frozen=True)
class Tensors:
    measures: list[Merged]
    starts: Floats
    """By (day, slot): the instant at which it starts, or NaN if the clocks skipped it."""
    hourly: list[Floats] | None
    """For each measure, the means of the days before the window, by (detector, day, hour)."""
    coarse: Mask
    """By (detector, day): where it reports less often than the interval."""
    lanes: list[Lanes | None]
    """For each measure."""
    later: list[Floats] | None
    """As `hourly`, for the days after the window of a final edition."""


def load_tensors(group: Group, method: Method, second_pass: date | None = None) -> Tensors:
    """The wall clock has one place for a repeated hour. It holds the first pass, except on the day `second_pass`."""
    shape = (len(group.stays), len(group.dates), method.slots)
    values = np.full((len(method.measures), *shape), np.nan)
    counts = [index for index, measure in enumerate(method.measures.values()) if measure.kind == "count"]
    covered = [np.ones(shape if index in counts else 0) for index in range(len(values))]
    marks, starts = np.zeros(values.shape, np.uint8), np.full(shape[1:], np.nan)
    for number, (day, stored) in enumerate(zip(map(method.local_day, group.dates), group.readings, strict=True)):
        again, present = day.date == second_pass, np.flatnonzero(group.series.rows[:, number] >= 0)
        starts[number] = slot_starts(day, method.slots, second_pass=again)
        readings, parts = stored.rows(group.series.rows[present, number]), group.series.parts[present, number]
        values[:, present, number], shares, marks[:, present, number] = on_the_clock(
            readings, parts, day, method, second_pass=again
        )
        for index in counts:
            covered[index][present, number] = shares[index]
    roster, (stays, owners) = group.roster, np.unique(group.stays, return_inverse=True)
    merged = [Merged(none, none) for none in values]
    lanes: list[Lanes | None] = [None] * len(values)
    if len(stays):
        exists = ~np.isnan(starts)
        if method.source.zeros_omitted:
            no_row = (group.series.rows < 0) & roster.covers(group.dates)[group.stays]
            omitted = (marks == Mark.OMITTED) | (no_row[:, :, None] & exists)
            fill_zeros(
                values, covered, quiet_slots(values, omitted, group.series.parts, owners, group.dates, method), method
            )
        for index in counts:
            lengthen_readings(values[index], covered[index], marks[index], group.series, exists, group.dates, method)
            if method.source.lane:
                lanes[index] = lane_means(values[index], covered[index], marks[index], group.stays, roster)
        merged = merge_lanes(values, covered, marks, owners, group.dates, method)
    hourly = load_hourly(group.archive, roster, method.history_start(group.dates[-1]), group.dates[0] - DAY, method)
    end = group.dates[-1]
    later = load_hourly(group.archive, roster, end + DAY, group.last_seen or end, method, trim=False)
    coarse, coarse_stays = np.zeros((len(roster.detectors), len(group.dates)), bool), group.stays[group.series.coarse]
    np.logical_or.at(coarse, roster.owners[coarse_stays], roster.covers(group.dates)[coarse_stays])
    return Tensors([_joined(one, roster, stays) for one in merged], starts, hourly, coarse, lanes, later)


def _joined(merged: Merged, roster: Roster, stays: Ints) -> Merged:
    """Lanes are merged within each stay, since another detector at the place may have other lanes."""
    raw = roster.joined(merged.raw, stays)
    whole = raw if merged.whole is merged.raw else roster.joined(merged.whole, stays)
    shared = None if merged.shared is None else roster.joined(np.where(merged.shared, 1.0, np.nan), stays) == 1
    if merged.coverage is None or raw is merged.raw:
        return Merged(raw, whole, merged.coverage, shared)
    coverage = roster.joined(np.where(np.isnan(merged.raw), np.nan, merged.coverage), stays)
    return Merged(raw, whole, np.nan_to_num(coverage), shared)
