"""Days and slots in which no detector has a reading. A low-rank model does not constrain them."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.recovery.completion.estimates import Estimates, held_out_error, range_interval
from pfnc_tasks.recovery.completion.intervals import FLOOR, half_widths
from pfnc_tasks.recovery.completion.similar_days import Calendar, similar_days
from pfnc_tasks.solver.start import carried

CALIBRATION_DAYS = 3
"""The fewest days from whose errors an interval is calibrated. Chosen by judgement."""


def with_empty_days(known: Estimates, values: Floats, days: Mask, period: int | None) -> Estimates:
    """Add the days of `values` that `known` lacks, from the weekly pattern. Its errors on the rest set the interval."""
    if days.all():
        return known
    observed = ~np.isnan(values)
    filled = np.zeros_like(values)
    filled[:, days] = np.where(observed[:, days], values[:, days], known.expected)
    present = np.broadcast_to(days[:, None], values.shape)
    weekly = similar_days(filled, present, Calendar(np.arange(len(days)), period), calendar_only=True)
    held_out = dict(known.held_out)
    if days.sum() < CALIBRATION_DAYS:
        lower, upper = (np.broadcast_to(side, values.shape).copy() for side in range_interval(values, observed))
    else:
        errors = np.where(observed, values - weekly, 0)
        sizes = _sizes(errors, observed)
        below, above = half_widths((errors / sizes)[observed], int(days.sum()))
        lower, upper = weekly - below * sizes, weekly + above * sizes
        held_out.setdefault("network", held_out_error(errors[observed]))
    weekly[:, days], lower[:, days], upper[:, days] = known.expected, known.lower, known.upper
    return replace(known, expected=weekly, lower=lower, upper=upper, held_out=held_out)


def with_empty_slots(known: Estimates, values: Floats, slots: Mask) -> Estimates:
    """Add the slots of `values` that `known` lacks, by interpolation."""
    if slots.all():
        return known
    expected = np.zeros_like(values)
    lower, upper = (np.broadcast_to(side, values.shape).copy() for side in range_interval(values, ~np.isnan(values)))
    expected[..., slots], lower[..., slots], upper[..., slots] = known.expected, known.lower, known.upper
    expected = carried(expected, np.broadcast_to(slots, values.shape))
    return replace(known, expected=expected, lower=lower, upper=upper)


def _sizes(errors: Floats, observed: Mask) -> Floats:
    """Each detector's mean error around each time of day."""
    width = 1 + 2 * max(errors.shape[2] // 24, 1)
    total, count = (
        ndimage.uniform_filter1d(tensor.sum(axis=1, keepdims=True, dtype=errors.dtype), width).clip(0)
        for tensor in (np.abs(errors), observed)
    )
    overall = total.sum(axis=2, keepdims=True) / count.sum(axis=2, keepdims=True)
    return np.asarray((total + overall) / (count + 1) + FLOOR * overall + 1e-6)
