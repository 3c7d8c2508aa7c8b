"""The hours at which a detector or a lane is regularly closed. Arrays are (series, day, slot)."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Mask
from pfnc_tasks.core.days import HOURS, WEEK
from pfnc_tasks.window.usual import is_weekend

# All are chosen by judgement.
_LONGEST_PAUSE_HOURS = 2  # a daily pause that is no longer is a gap
_FEWEST_DAYS = 3
_MOST_EXCEPTIONS = 0.1  # the share of days on which a series may report at an hour when it is closed
_BY_CHANCE = 1e-3  # the highest probability that its ordinary gaps fall on the same hours of so many days


def long_pauses(silent: Mask) -> Mask:
    """Along the last axis, which is a day's slots and wraps around: the silences that are too long to bridge."""
    slots = silent.shape[-1]
    bridge = np.ones((1,) * (silent.ndim - 1) + (slots * _LONGEST_PAUSE_HOURS // HOURS + 1,), dtype=bool)
    pauses: Mask = ndimage.binary_opening(np.tile(silent, 3), bridge)[..., slots : 2 * slots]
    return pauses


def closed_hours(given: Mask, dates: Sequence[date], possible: Mask | None = None) -> Mask:
    """Hours at which a series is silent on all days, on weekdays, at weekends, or on one day of the week.

    Only slots between its first and last reading are evidence, and only those in which a reading was `possible`.
    """
    flat = given.reshape(len(given), -1)
    alive = np.logical_or.accumulate(flat, axis=1) & np.logical_or.accumulate(flat[:, ::-1], axis=1)[:, ::-1]
    alive = alive.reshape(given.shape) & (True if possible is None else possible)
    weekend, weekdays = is_weekend(dates), np.array([day.weekday() for day in dates])
    evidence = np.zeros(given.shape, dtype=np.int16)  # the number of silent days that speak for a closure
    for days in (weekend | ~weekend, weekend, ~weekend, *(weekdays == day for day in range(WEEK))):
        chances, readings = alive[:, days].sum(axis=1), given[:, days].sum(axis=1)
        silent = (chances >= _FEWEST_DAYS) & (readings <= _MOST_EXCEPTIONS * chances)
        if silent.any():
            evidence[:, days] = np.maximum(evidence[:, days], (long_pauses(silent) * (chances - readings))[:, None])
    ordinary = alive & (evidence == 0)
    gap_share = ((ordinary & ~given).sum(axis=(1, 2)) + 1) / (ordinary.sum(axis=(1, 2)) + 2)
    closed: Mask = evidence > (np.log(_BY_CHANCE) / np.log(gap_share))[:, None, None]
    return closed
