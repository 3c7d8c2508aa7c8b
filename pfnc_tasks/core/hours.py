"""A day's slots, summarised by hour of the wall clock."""

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints
from pfnc_tasks.core.days import HOURS


def hour_of_slot(slots: int) -> Ints:
    """The hour in which each slot starts. Where slots are an hour or longer, each is an "hour" of its own."""
    return np.arange(slots) * min(HOURS, slots) // slots


def hourly_means(values: Floats) -> Floats:
    """The mean reading of each hour, along the last axis. NaN unless at least half of its slots have one."""
    hour = hour_of_slot(values.shape[-1])
    starts = np.flatnonzero(np.diff(hour, prepend=-1))
    given = np.isfinite(values)
    readings = np.add.reduceat(given, starts, axis=-1, dtype=np.int32)
    with np.errstate(over="ignore", invalid="ignore"):
        totals = np.add.reduceat(np.where(given, values, 0), starts, axis=-1, dtype=np.float64)
    return np.asarray(totals / np.where(2 * readings >= np.bincount(hour), readings, np.nan))
