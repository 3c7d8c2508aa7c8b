"""A reading that the measure cannot take.

Flagged if x < min, x > max, or x is infinite.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.flags import Finding


def find(context: Context) -> Iterator[Finding]:
    values, bounds = context.values, context.measure.bounds
    outside = (values < bounds.low) | (values > bounds.high) | np.isinf(values)
    yield Finding(outside, Reason.OUT_OF_RANGE)
    yield Finding(outside, Reason.NONE)  # those that the operator trusts are kept, but no estimate rests on them
