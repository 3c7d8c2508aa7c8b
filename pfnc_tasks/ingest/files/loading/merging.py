"""Tell new readings from those that a file or a table already has. No reading that says something new is dropped."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pfnc_tasks.core.arrays import Floats, Ints, Mask, Records
from pfnc_tasks.core.zones import zone_named
from pfnc_tasks.ingest.files.formats.cells import factorized
from pfnc_tasks.ingest.files.loading.matching import TableMatch
from pfnc_tasks.ingest.files.staging import has_value, placed
from pfnc_tasks.ingest.grid.columns import EARLY
from pfnc_tasks.parsing.repeated_hour import in_second_pass


class Distinct(NamedTuple):
    readings: Records
    duplicates: int
    empty: int
    skipped: int
    """Readings at a time that the clocks skipped."""


def in_time_order(readings: Records) -> Records:
    """As the file has them, or reversed if it runs newest first: only order tells a repeated hour's passes apart."""
    readings = readings[np.lexsort((readings["order"], readings["series"]))]
    steps = np.sign(np.diff(readings["time"]))[np.diff(readings["series"]) == 0]
    return readings[::-1] if steps.sum() < -np.count_nonzero(steps) / 2 else readings


def measures_together(readings: Records) -> Records:
    """One reading from the rows that each give one of its measures."""
    stamps = _keys(readings, readings["offset"])
    measure = np.where(has_value(readings), np.isnan(readings["values"]).argmin(axis=1), -1)
    groups = factorized(stamps, _earlier(factorized(stamps, measure, rows=len(stamps))), rows=len(stamps))
    firsts = np.unique(groups, return_index=True)[1]
    merged, values = readings[firsts], pd.DataFrame(readings["values"]).groupby(groups).first()
    # A row that is merely sent again must end as a copy of the first reading, and not as a part of one.
    leading = values.groupby(stamps[firsts]).transform("first")
    is_copy = ((values == leading) | values.isna()).all(axis=1) & values.notna().any(axis=1)
    merged["values"] = np.where(is_copy.to_numpy()[:, None], leading, values)
    return merged


def distinct(readings: Records, match: TableMatch) -> Distinct:
    """Without copies and empty readings, but for those that stand for one pass of a repeated hour."""
    times = placed(readings["time"], match.zone, match.closing)
    naive, filled = np.isnan(readings["offset"]), has_value(readings)
    twice = naive & (times.second > times.first)
    stamps = _keys(readings, readings["offset"])
    contents = factorized(stamps, *readings["values"].T, rows=len(readings))
    earlier = _earlier(contents)
    keep = (earlier == 0) & filled
    if twice.any():
        alone = np.bincount(stamps[earlier == 0])[stamps] == 1
        second = np.zeros(len(readings), dtype=bool)
        second[filled] = _in_second_pass(readings[filled], twice[filled], stamps[filled])
        keep |= alone & second & (_earlier(2 * contents + second) == 0)
        keep |= twice & ~filled & ~alone & (_earlier(stamps) == 0)
    skipped = int((keep & naive & times.skipped).sum())
    return Distinct(readings[keep], int((filled & ~keep).sum()), int((~filled).sum()), skipped)


def on_clock(readings: Records, match: TableMatch, zone: str, closing: bool) -> tuple[Records, int]:
    """The readings, timed on this zone's clock, and how many were lost because their own clock skipped their time."""
    naive = np.isnan(readings["offset"])
    if naive.all() and zone == match.zone and not match.shift:
        return readings, 0
    times = placed(readings["time"], match.zone, match.closing)
    again = _in_second_pass(readings, naive & (times.second > times.first), _ticks(readings, match.step))
    instants = np.where(
        naive, np.where(again, times.second, times.first), readings["time"] - readings["offset"].astype(float)
    )
    real = ~(naive & times.skipped)
    order = np.flatnonzero(real)[np.argsort(instants[real], kind="stable")]
    moments = pd.DatetimeIndex((instants[order].astype(np.int64) + match.shift).astype("datetime64[ms]"), tz="UTC")
    moved = readings[order]
    moved["time"] = moments.tz_convert(zone_named(zone)).tz_localize(None).to_numpy("datetime64[ms]").astype(np.int64)
    return _with_first_passes(moved, instants[order] + match.shift, match.step, zone, closing), int(
        (~real & has_value(readings)).sum()
    )


def _with_first_passes(readings: Records, instants: Floats, step: int, zone: str, closing: bool) -> Records:
    """On a local clock, a reading is of the repeated hour's second pass only if a row comes before it, even empty."""
    first = placed(readings["time"], zone, closing).first
    lone = np.flatnonzero((instants > first) & (_earlier(_ticks(readings, step)) == 0))
    empty = readings[lone]
    empty["values"] = np.nan
    return np.insert(readings, lone, empty)


def not_among(readings: Records, held: Records) -> Mask:
    """The readings that say something which `held` do not. An empty cell says nothing."""
    new = np.ones(len(readings), dtype=bool)
    if not len(held):
        return new
    both = np.concatenate([readings, held])
    stamps, given = _keys(both), ~np.isnan(readings["values"])
    patterns = factorized(*given.T.astype(np.int8), rows=len(readings))
    for pattern in range(patterns.max(initial=-1) + 1):
        own = np.flatnonzero(patterns == pattern)
        rows = np.concatenate([own, len(readings) + np.flatnonzero(np.isin(stamps[len(readings) :], stamps[own]))])
        contents = factorized(stamps[rows], *both["values"][rows][:, given[own[0]]].T, rows=len(rows))
        copies = np.bincount(contents[len(own) :], minlength=len(rows))
        new[own] = _earlier(contents[: len(own)]) >= copies[contents[: len(own)]]
    return new


def conflicting(readings: Records, others: Records, zone: str, closing: bool) -> Mask:
    """The readings whose detector and time have more different values than the clock had passes."""
    both = np.concatenate([readings, others])
    stamps = _keys(both)
    shared = np.flatnonzero(np.bincount(stamps)[stamps] > 1)
    found = np.zeros(len(both), dtype=bool)
    if len(shared):
        values = pd.DataFrame(both["values"][shared]).groupby(stamps[shared]).transform("nunique").max(axis=1)
        times = placed(both["time"][shared], zone, closing)
        found[shared] = values.to_numpy() > 1 + (times.second > times.first)
    return found[: len(readings)]


def _in_second_pass(readings: Records, ambiguous: Mask, ticks: Ints) -> Mask:
    """`ticks` are on the wall clock, where both passes share them. The second pass takes their negatives."""
    return in_second_pass(readings["series"], readings["time"], readings["values"], ambiguous, (ticks, -1 - ticks))


def _keys(readings: Records, *more: Floats) -> Ints:
    return factorized(readings["series"], readings["time"], *more, rows=len(readings))


def _ticks(readings: Records, step: int) -> Ints:
    return factorized(readings["series"], (readings["time"] + round(EARLY * step)) // step, rows=len(readings))


def _earlier(keys: Ints) -> Ints:
    """How many rows before each one have its key."""
    counts: Ints = pd.Series(keys).groupby(keys, sort=False).cumcount().to_numpy()
    return counts
