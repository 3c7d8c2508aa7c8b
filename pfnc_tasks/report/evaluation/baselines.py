"""What an operator could do by hand. Each fills the gaps of a (detector, day, slot) tensor."""

import numpy as np

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.core.days import WEEK


def interpolated(values: Floats) -> Floats:
    """A straight line across each gap, midnight or not. After the last reading, that reading."""
    filled = values.reshape(len(values), -1).copy()
    for series in filled:
        if (given := np.isfinite(series)).any():
            series[~given] = np.interp(np.flatnonzero(~given), np.flatnonzero(given), series[given])
    return filled.reshape(values.shape)


def weekly_profile(values: Floats) -> Floats:
    """The detector's mean in that slot on the same weekday; failing that on any day; failing that in any slot."""
    filled = values.copy()
    for weekday in range(min(WEEK, values.shape[1])):
        days = filled[:, weekday::WEEK]
        np.copyto(days, _mean(days, (1,)), where=np.isnan(days))
    for axes in ((1,), (1, 2)):
        np.copyto(filled, _mean(values, axes), where=np.isnan(filled))
    return filled


def _mean(values: Floats, axes: tuple[int, ...]) -> Floats:
    counts = (~np.isnan(values)).sum(axis=axes, keepdims=True)
    means: Floats = np.nansum(values, axis=axes, keepdims=True) / np.where(counts, counts, np.nan)
    return means
