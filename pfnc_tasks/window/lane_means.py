"""Each lane's hourly counts, which show which lane of a detector has changed."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.hours import hourly_means
from pfnc_tasks.ingest.grid.slots import Mark
from pfnc_tasks.recovery.types import Lanes
from pfnc_tasks.warehouse.schema import FLOAT32_MAX
from pfnc_tasks.window.lane_changes import join_renumbered
from pfnc_tasks.window.lanes import ENOUGH_COVERAGE, expected_lanes
from pfnc_tasks.window.roster import Roster


def lane_means(values: Floats, covered: Floats, marks: Ints, stays: Ints, roster: Roster) -> Lanes | None:
    """From one count by (series, day, slot), and each series' stay. None if no detector has two lanes.

    A replaced detector's lanes are left out, since its successor may have others. One detector is worked on at a time,
    so that no array of the size of `values` is made.
    """
    owners, means = [], []
    for start, stop in pairwise([*np.flatnonzero(np.diff(stays, prepend=-1)), len(stays)]):
        owner = roster.owners[stays[start]]
        if stop - start < 2 or stays[start] != np.searchsorted(roster.owners, owner):
            continue
        own, one_owner = slice(start, stop), np.zeros(stop - start, np.int64)
        counts, shares = join_renumbered(values[own], covered[own], one_owner)
        given = ~np.isnan(counts)
        lanes = expected_lanes(given, one_owner) & given.any(axis=(1, 2))
        if lanes.sum() >= 2:
            usable = (shares >= ENOUGH_COVERAGE) & (counts >= 0) & (marks[own] != Mark.SHARED).all(axis=0)
            hourly = hourly_means((counts / np.where(usable, shares, np.nan))[lanes])
            means.append(np.where(hourly <= FLOAT32_MAX, hourly, np.nan).astype(np.float32))
            owners += [owner] * len(hourly)
    return Lanes(np.array(owners), np.concatenate(means)) if means else None


def without_unused(lanes: Lanes, raw: Floats, unused: Mask) -> Lanes:
    """Leaves out the hours that have an `unused` slot, or no mean of `raw`. Both are by (detector, day, slot)."""
    hidden = np.isnan(hourly_means(raw))
    if unused.any():
        hidden |= hourly_means(np.broadcast_to(unused, raw.shape).astype(np.float32)) > 0
    return replace(lanes, hourly=np.where(hidden[lanes.owners], np.nan, lanes.hourly))
