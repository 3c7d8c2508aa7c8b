"""A first guess for every gap: the detector's daily profile, plus its interpolated residuals."""

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask


def first_guess(values: Floats, observed: Mask) -> Floats:
    """`values` with every gap filled."""
    usual = profile(values, observed)
    return np.where(observed, values, usual + carried(values - usual, observed))


def profile(values: Floats, observed: Mask) -> Floats:
    """Each detector's mean at each time of day."""
    readings = np.where(observed, values, 0)
    counts = observed.sum(axis=1, keepdims=True, dtype=values.dtype)
    sums = readings.sum(axis=1, keepdims=True)
    level = sums.sum(axis=2, keepdims=True) / np.maximum(counts.sum(axis=2, keepdims=True), 1)
    return np.asarray(level + carried(sums / np.maximum(counts, 1) - level, counts > 0))


def carried(residuals: Floats, observed: Mask) -> Floats:
    """Residuals interpolated within each day. Zero on a day without a reading."""
    slots = residuals.shape[2]
    before, after = nearest_readings(observed)
    before, after = np.where(before < 0, after, before), np.where(after >= slots, before, after)
    known = np.where(observed, residuals, 0)
    left, right = (np.take_along_axis(known, np.clip(side, 0, slots - 1), axis=2) for side in (before, after))
    share = (np.arange(slots, dtype=np.int32) - before).astype(known.dtype)
    share /= np.maximum(after - before, 1).astype(known.dtype)
    return np.asarray(left + share * (right - left))


def nearest_readings(observed: Mask) -> tuple[Ints, Ints]:
    """The slots of the day's readings on either side of each cell. Where there is none, a slot a day's length away."""
    slots = observed.shape[2]
    index = np.arange(slots, dtype=np.int32)
    before = np.maximum.accumulate(np.where(observed, index, -slots), axis=2)
    after = np.minimum.accumulate(np.where(observed, index, 2 * slots)[..., ::-1], axis=2)[..., ::-1]
    return before, after
