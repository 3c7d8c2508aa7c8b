"""Spread hourly means over the slots of each hour."""

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.hours import hour_of_slot, hourly_means
from pfnc_tasks.recovery.stats.robust import ratio

PRIOR_DAYS = 3  # by judgement: a pattern within the hour that was seen on this many days is taken at half its size


def on_slots(hourly: Floats, readings: Floats, healthy: Mask) -> Floats:
    """A smooth curve with these hourly means, times the pattern within the hour of the `healthy` days' `readings`.

    Timetables and traffic lights make such a pattern. All three have the window's days.
    """
    slots = readings.shape[2]
    if slots == hourly.shape[2]:
        return hourly
    smooth = smooth_slots(hourly_means(readings), slots)
    good = healthy[:, :, None] & np.isfinite(readings + smooth)
    actual, due = (np.where(good, values, 0).sum(axis=1, keepdims=True) for values in (readings, smooth))
    days = good.sum(axis=1, keepdims=True)
    return np.asarray(
        smooth_slots(hourly, slots) * (1 + np.nan_to_num(ratio(actual, due) - 1) * days / (days + PRIOR_DAYS))
    )


def smooth_slots(hourly: Floats, slots: int) -> Floats:
    """Linear between the middles of the hours, and then scaled to keep each hour's mean."""
    hours, hour = hourly.shape[2], hour_of_slot(slots)
    place = (np.arange(slots) + 0.5) * hours / slots - 0.5 - hour
    own, other = hourly[:, :, hour], hourly[:, :, np.clip(hour + np.sign(place).astype(int), 0, hours - 1)]
    line = own + np.abs(place).astype(own.dtype) * np.nan_to_num(other - own)
    return np.asarray(line * np.nan_to_num(ratio(hourly, hourly_means(line)), nan=1)[:, :, hour])
