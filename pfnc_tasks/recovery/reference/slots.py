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
    # The line leans towards the hour before in the first half of an hour, and towards the next in the second.
    side, lean = hour + hours * (place > 0), np.abs(place)
    edged = np.concatenate([hourly[..., :1], hourly, hourly[..., -1:]], axis=2)
    slopes = np.nan_to_num(np.stack([edged[..., :-2] - hourly, edged[..., 2:] - hourly], axis=2))
    mean_lean = (np.bincount(side, lean, 2 * hours).reshape(2, hours) / np.bincount(hour)).astype(hourly.dtype)
    factor = np.nan_to_num(ratio(hourly, hourly + (slopes * mean_lean).sum(axis=2)), nan=1)
    line = (slopes * factor[:, :, None]).reshape(*hourly.shape[:2], 2 * hours).take(side, axis=2)
    line *= lean.astype(line.dtype)
    line += (hourly * factor).take(hour, axis=2)
    return np.asarray(line)
