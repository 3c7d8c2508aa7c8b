"""Real traffic: a crowd, such as the one that leaves a stadium. It is an event even where crowds are frequent.

An hour is one if its mean count is over 1.5 times the median of similar normal days, and above it by 4σ and by a fifth
of the detector's busiest usual hour. Its slots that are as high are marked. This rule comes after the faults, so it
protects nothing.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.hours import hour_of_slot, hourly_means
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.evidence.comparison import LARGEST, comparison
from pfnc_tasks.recovery.faults.flags import Finding
from pfnc_tasks.recovery.stats.robust import median

FACTOR, SIGMAS, LEAST_SIZE = 1.5, 4.0, 0.2


def find(context: Context) -> Iterator[Finding]:
    if (compared := context.cached(comparison)) is None:
        return
    model, window = compared.model, slice(-compared.shape[1], None)
    # Frequent crowds raise the expectation, but not the median. A fine day for the whole network is no crowd.
    weather = np.maximum(model.normal.network[window, None], 1)
    normal = np.where(model.normal.days[:, :, None], model.hourly * model.normal.rebase[:, :, None], np.nan)
    usual = weather * model.normal.types.medians(normal)[:, window]
    noisy = (np.sqrt(usual) + SIGMAS * median(model.spread, axis=2)) ** 2
    least = np.maximum(np.maximum(FACTOR * usual, noisy), usual + LEAST_SIZE * np.fmax.reduce(usual, 2, keepdims=True))
    readings, hour = context.flags.readings().clip(0, LARGEST), hour_of_slot(compared.shape[2])
    yield Finding((hourly_means(readings) > least)[:, :, hour] & (readings > FACTOR * usual[:, :, hour]), Reason.EVENT)
