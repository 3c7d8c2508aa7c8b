"""Quantiles that ignore NaN, and give NaN without a warning where there is nothing else."""

import numpy as np

from pfnc_tasks.core.arrays import Floats

MAD_TO_SIGMA = 1.4826  # a normal distribution's standard deviation over its median absolute deviation


def quantile(values: Floats, share: float, axis: int) -> Floats:
    """As `np.nanquantile` with `keepdims`, which is many times slower on short axes."""
    if not values.shape[axis]:
        return np.asarray(np.sum(values, axis=axis, keepdims=True) * np.nan)
    ordered = np.sort(values, axis=axis)
    position = share * np.maximum(np.sum(~np.isnan(values), axis=axis, keepdims=True) - 1, 0)
    below, above = (np.take_along_axis(ordered, near(position).astype(np.intp), axis) for near in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (position % 1).astype(ordered.dtype))


def median(values: Floats, axis: int) -> Floats:
    return quantile(values, 0.5, axis)


def sigma(errors: Floats, axis: int) -> Floats:
    """The standard deviation of errors about zero, from their median size."""
    return MAD_TO_SIGMA * median(np.abs(errors), axis)


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """NaN where the denominator is not above zero."""
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.nan))
