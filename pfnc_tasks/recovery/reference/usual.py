"""What a detector usually reads in each slot, by the window's other days. Arrays are (detector, day, slot)."""

import numpy as np

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.core.days import WEEK
from pfnc_tasks.recovery.stats.robust import median
from pfnc_tasks.recovery.stats.windows import moving

# Chosen by judgement.
DAY_RIDGE = 0.15  # of the variance between days
DAY_RIDGE_PER_SAMPLE = 5  # added for each day there is, over the readings of a day: few readings need more
NEARBY_DAYS = 1 / 48
FEWEST_DAYS = 3  # for their median to ignore an odd one


def nearest_ordinary(readings: Floats, cleaned: Floats, otherwise: Floats | None = None) -> Floats:
    """For the `readings` of the last days, the nearest value between the median of all days and that of their weekday.

    A weekday with too few days has `otherwise` in place of its median.
    """
    daily, weekdays = median(cleaned, axis=1), np.arange(cleaned.shape[1])[-readings.shape[1] :] % WEEK
    weekly = np.array(np.broadcast_to(daily if otherwise is None else otherwise, readings.shape))
    for weekday in np.unique(weekdays):
        if (same := cleaned[:, weekday::WEEK]).shape[1] >= FEWEST_DAYS:
            weekly[:, weekdays == weekday] = median(same, axis=1)
    return np.asarray(np.clip(readings, np.minimum(daily, weekly), np.maximum(daily, weekly)))


def from_other_days(cleaned: Floats) -> Floats:
    """Each detector-day, as a blend of the same detector's other days."""
    return _day_weights(cleaned) @ cleaned


def _day_weights(roots: Floats) -> Floats:
    """(day, day): the ridge regression of each day on the others. Each row adds up to one."""
    days = roots.shape[1]
    centred = roots - roots.mean(axis=1, keepdims=True)
    products = np.matmul(centred, centred.transpose(0, 2, 1)).sum(axis=0, dtype=np.float64)
    if days == 1:
        return np.ones((1, 1), dtype=np.float32)
    ridge = (DAY_RIDGE + DAY_RIDGE_PER_SAMPLE * days / roots[:, 0].size) * np.trace(products) / days + 1e-9
    precision = np.linalg.inv(products + ridge * np.eye(days))
    sums = precision.sum(axis=1)
    precision -= np.outer(sums, sums) / sums.sum()
    return np.asarray(np.eye(days) - precision / np.diag(precision)[:, None], dtype=np.float32)


def usual_range(cleaned: Floats) -> tuple[Floats, Floats]:
    """(detector, slot): the second lowest and second highest reading of any day, within half an hour of that time."""
    reach = int(cleaned.shape[2] * NEARBY_DAYS)
    lows, highs = (moving(extreme, cleaned, reach) for extreme in (np.minimum, np.maximum))
    return _second(lows, np.minimum, np.maximum), _second(highs, np.maximum, np.minimum)


def _second(values: Floats, extreme: np.ufunc, opposite: np.ufunc) -> Floats:
    """The second most extreme day, or the only one."""
    first, second = extreme.reduce(values[:, :2], axis=1), opposite.reduce(values[:, :2], axis=1)
    for day in range(2, values.shape[1]):
        second = extreme(second, opposite(first, values[:, day]))
        first = extreme(first, values[:, day])
    return np.asarray(second)
