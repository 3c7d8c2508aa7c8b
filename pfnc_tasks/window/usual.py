"""What a series usually reads at each time. Arrays are (series, day, slot)."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask


def is_weekend(dates: Sequence[date]) -> Mask:
    return np.array([day.weekday() > 4 for day in dates])


def usual_values(values: Floats, dates: Sequence[date]) -> Floats:
    """Each slot's mean over the weekdays, or over the weekends. Where those have no reading, over all days."""
    given, weekend = ~np.isnan(values), is_weekend(dates)
    sums, sizes = (
        np.stack([np.nansum(one[:, days], axis=1) for days in (~weekend, weekend)], axis=1) for one in (values, given)
    )
    overall = sums.sum(axis=1, keepdims=True) / np.where(given.any(axis=1), sizes.sum(axis=1), np.nan)[:, None]
    means: Floats = np.where(sizes > 0, sums / np.maximum(sizes, 1), overall)
    return means[:, weekend.astype(np.intp)]
