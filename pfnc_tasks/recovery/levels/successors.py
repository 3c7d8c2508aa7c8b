"""Vehicles that a detector no longer counts because a new id, or another of its own classes, does.

Let m be what the detector lacks in each hour, and s what one other series has gained. For one whose first vehicle came
with the step, that is all it counts. The share left is Σ |m − s| / Σ (|m| + |s|), over the latest week of the step.
"""

from collections.abc import Sequence

import numpy as np

from pfnc_tasks.core.arrays import Mask
from pfnc_tasks.core.days import WEEK
from pfnc_tasks.recovery.levels.segments import FEW_DAYS, Segment
from pfnc_tasks.recovery.reference.reference import Reference
from pfnc_tasks.recovery.stats.robust import ratio


def share_left_by_successors(segment: Segment, own: Reference, counts: Sequence[Reference], near: Mask) -> float:
    """One if there is none. `counts` are all the count measures, and `near` the detectors within reach."""
    if segment.size > 0 or segment.first < 1:
        return 1.0
    one, days, hours = segment.detector, segment.days[-WEEK:], segment.hours[-WEEK:]
    known = hours & own.known[one, days]
    lacking = own.expected[one, days] * np.exp(segment.base) * -np.expm1(segment.size) * known
    same_detector, gains = np.arange(len(near)) == one, []
    for other in counts:
        hourly = other.model.hourly
        counting = np.asarray((hourly[:, : segment.first + FEW_DAYS] > 0).any(axis=2))
        is_new = counting.any(axis=1) & ~counting[:, : max(segment.first - FEW_DAYS, 1)].any(axis=1)
        newcomers = np.nan_to_num(hourly[is_new & (near if other is own else same_detector)][:, days])
        gains += [*newcomers, newcomers.sum(axis=0)]
        if other is not own and len(other.known[one]) == len(own.known[one]):
            gains.append(other.actual[one, days] - other.expected[one, days])
    gained = np.array(gains) * known
    left = ratio(np.abs(lacking - gained).sum(axis=(1, 2)), (lacking + np.abs(gained)).sum(axis=(1, 2)))
    return float(np.fmin.reduce(left, initial=1))
