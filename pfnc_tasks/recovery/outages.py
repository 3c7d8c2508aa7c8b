"""Improve the window's estimates by the history, and by what faulty readings still say."""

from dataclasses import replace

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.recovery.completion import Completion
from pfnc_tasks.recovery.faults import Findings
from pfnc_tasks.recovery.history.estimates import outage_estimates
from pfnc_tasks.recovery.types import Measure


def with_history(completion: Completion, good: Measure, found: Findings) -> Completion:
    """`good` has the readings that `completion` rests on."""
    if found.expectation is None:
        return completion
    absent, old = np.isnan(good.values), outage_estimates(found.expectation, good.values)

    def blended(from_window: Floats, from_history: Floats, weight: Floats) -> Floats:
        mixed = from_window + weight * np.nan_to_num(from_history - from_window)
        return np.where(absent, np.where(np.isnan(from_window), from_history, mixed), from_window)

    values = blended(completion.values, old.expected, old.weight)
    # An estimate adds its error to a weighted mean by the square of its weight.
    lower, upper = (
        values + blended(own - completion.values, other - old.expected, old.weight**2)
        for own, other in ((completion.lower, old.lower), (completion.upper, old.upper))
    )
    values, lower, upper = (one.clip(*good.bounds) for one in (values, lower, upper))
    return _revised(replace(completion, lower=lower, upper=upper), values, absent)


def with_repairs(completion: Completion, good: Measure, found: Findings) -> Completion:
    """Where a fault can be undone, the repaired reading is the estimate."""
    if found.repaired is None:
        return completion
    repaired = found.faulty & np.isfinite(found.repaired + completion.values)
    return _revised(completion, np.where(repaired, found.repaired.clip(*good.bounds), completion.values), repaired)


def _revised(completion: Completion, values: Floats, changed: Mask) -> Completion:
    expected, lower, upper = np.where(changed, values, completion.expected), completion.lower, completion.upper
    return replace(
        completion, values=values, expected=expected, lower=np.minimum(lower, values), upper=np.maximum(upper, values)
    )
