"""Merge lanes and partly covered slots into detectors. Arrays are (series or detector, day, slot)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.hours import hour_of_slot
from pfnc_tasks.ingest.grid.slots import Mark
from pfnc_tasks.window.lane_changes import carried_by_others, join_renumbered
from pfnc_tasks.window.opening_hours import closed_hours

# Both chosen by judgement.
_FEWEST_READINGS = 12  # a lane with fewer, beside a busy one, is a stray label and is not missed when absent
ENOUGH_COVERAGE = 0.5  # of a slot, for its count to be scaled up


@dataclass(frozen=True)
class Merged:
    raw: Floats
    """What the detector reported. A count may be only a part of its slot's."""
    whole: Floats
    """For the solver: the value of the whole slot, or NaN if too little of it was seen."""
    coverage: Floats | None = None
    """The share of each slot's traffic that a count saw. None if every reading is whole."""
    shared: Mask | None = None
    """Where `raw` is an even share of a count that covers several slots."""


def merge_lanes(
    values: Floats, covered: Sequence[Floats], marks: Ints, owners: Ints, dates: Sequence[date], method: Method
) -> list[Merged]:
    """Each measure in turn. The first three start with an axis of measures; only counts use `covered` and `marks`."""
    flows = None if method.flow is None else values[method.flow] / np.maximum(covered[method.flow], 1e-9)
    return [
        _without_shares(add_counts(values[index], covered[index], owners, dates), marks[index], owners)
        if measure.kind == "count"
        else average(values[index], owners, flows if measure.kind == "speed" else None)
        for index, measure in enumerate(method.measures.values())
    ]


def _without_shares(merged: Merged, marks: Ints, owners: Ints) -> Merged:
    """A count over several slots says too little of any one of them to be given to the solver."""
    if not (shares := marks == Mark.SHARED).any():
        return merged
    shared = _total(shares, owners) > 0
    return replace(merged, whole=np.where(shared, np.nan, merged.whole), shared=shared)


def add_counts(values: Floats, covered: Floats, owners: Ints, dates: Sequence[date]) -> Merged:
    """`covered` is the share of its slot's time that each value stands for."""
    has_lanes = len(owners) > owners[-1] + 1
    if has_lanes:
        values, covered = join_renumbered(values, covered, owners)
    given = ~np.isnan(values)
    if not has_lanes and (covered[given] >= 1).all():
        return Merged(values, values)
    scaled = values / np.where(given, covered, 1)
    usable = given & (covered >= ENOUGH_COVERAGE)
    expected = expected_lanes(given, owners)[:, None, None]
    seen = _total(given, owners) > 0
    raw = np.where(seen, _total(np.nan_to_num(values), owners), np.nan)
    shares = _lane_shares(np.where(given & expected, scaled, np.nan), owners) * expected
    if has_lanes and (absent := expected & ~given & seen[owners]).any():
        closed = absent & closed_hours(given, dates, seen[owners])
        closed |= absent & carried_by_others(scaled, absent & ~closed, owners, dates)
        expected, shares = expected & ~closed, shares * ~closed
        shares /= np.maximum(_total(shares, owners), 1e-9)[owners]
    partial = _total(expected & ~(given & (covered >= 1)), owners) > 0
    coverage = np.where(partial, _total(shares * np.where(given, covered, 0), owners).clip(0, 1 - 1e-9), 1)
    lost = _total(expected & ~usable, owners) > 0
    whole = np.where(seen & ~lost, _total(np.nan_to_num(scaled), owners), np.nan)
    # A detector that never has all its lanes at once would otherwise have nothing to be estimated from.
    never_whole = np.isnan(whole).all(axis=(1, 2), keepdims=True)
    np.divide(raw, coverage, out=whole, where=never_whole & (coverage > 0))
    return Merged(raw, whole, coverage)


def average(values: Floats, owners: Ints, flows: Floats | None = None) -> Merged:
    """The mean over lanes, weighted by `flows` where every lane that has a value has a flow, and some traffic."""
    if len(owners) == owners[-1] + 1:
        return Merged(values, values)
    given = ~np.isnan(values)
    weights = given.astype(np.float64)
    if flows is not None:
        flows = np.where(given, flows, 0)
        weights = np.where((_total(flows, owners) > 0)[owners], flows, weights)
    totals = _total(weights, owners)
    shares = weights / np.where(totals > 0, totals, 1)[owners]  # a lone lane's share is exactly one
    mean = np.where(totals > 0, _total(np.nan_to_num(values) * shares, owners), np.nan)
    # Rounding must not make lanes that agree differ from their mean: a constant value would seem to move.
    firsts = np.flatnonzero(np.diff(owners, prepend=-1))
    mean = mean.clip(np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts))
    return Merged(mean, mean)


def _total(values: Floats | Mask, owners: Ints) -> Floats:
    totals: Floats = np.add.reduceat(values, np.flatnonzero(np.diff(owners, prepend=-1)), axis=0, dtype=np.float64)
    return totals


def expected_lanes(given: Mask, owners: Ints) -> Mask:
    """The lanes without which a detector's count is partial."""
    readings = given.sum(axis=(1, 2))
    fullest = np.maximum.reduceat(readings, np.flatnonzero(np.diff(owners, prepend=-1)))[owners]
    expected: Mask = (readings >= _FEWEST_READINGS) | (2 * readings >= fullest)
    return expected


def _lane_shares(counts: Floats, owners: Ints) -> Floats:
    """Each lane's usual share of its detector's traffic, by hour of the day: fast lanes empty at night."""
    slots = counts.shape[2]
    starts = np.flatnonzero(np.diff(hour_of_slot(slots), prepend=-1))
    sums = np.add.reduceat(np.nansum(counts, axis=1).clip(0), starts, axis=1)
    readings = np.add.reduceat((~np.isnan(counts)).sum(axis=1), starts, axis=1)
    overall = sums.sum(axis=1, keepdims=True) / np.maximum(readings.sum(axis=1, keepdims=True), 1)
    means = np.where(readings > 0, sums / np.maximum(readings, 1), overall) + 1e-6
    shares = means / _total(means, owners)[owners]
    return np.repeat(shares, np.diff(starts, append=slots), axis=1)[:, None, :]
