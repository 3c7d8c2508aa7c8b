"""Real traffic: a day that is out of the ordinary for the whole network, as in snow or during a race.

- A day is *low* if the network's level is under 0.6 of that of the weeks before, and 3σ below it. Readings under 0.75
  of the usual are then events, even zeros: some paths are truly empty.
- A day is *disturbed* if the median detector's misfit is over 2.5 times its usual one. Hours that are 3σ from their
  expectation are then events.

Neither holds for a detector that had already shifted on the last ordinary day, nor for one whose readings are a steady
multiple of the expected ones. On a low day, that multiple must be above a quarter.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.evidence.network import network_change
from pfnc_tasks.recovery.faults.evidence.shifts import shifts
from pfnc_tasks.recovery.faults.flags import Finding

NETWORK_SHARE, SIGMAS = 0.6, 3.0
LOW = 0.75
MODERATE = 0.25  # the least factor that is not an empty path


def find(context: Context) -> Iterator[Finding]:
    count = context.lead
    change, found = count.cached(network_change), count.cached(shifts)
    if count.kind != "count" or change is None or found is None:
        return
    low_day = change.size < min(np.log(NETWORK_SHARE), -SIGMAS * change.spread)
    compared, days = found.compared, len(low_day)
    disturbed = compared.disturbed[-days:]
    last_ordinary = np.maximum.accumulate(np.where(low_day | disturbed, -1, np.arange(days))) - days
    # A closure for an event often begins the evening before, so only a whole day counts as having shifted already.
    all_day = found.suspect & found.hours[:, :, 0] & found.hours[:, :, -1]
    already = all_day[:, np.maximum(last_ordinary, -all_day.shape[1])]
    multiple = (found.suspect & found.steady)[:, -days:]
    moderate = (found.suspect & found.steady & (found.size > np.log(MODERATE)))[:, -days:]
    low = (low_day & ~already & ~moderate)[:, :, None] & (change.actual < LOW * change.usual)
    far = (np.abs(np.sqrt(compared.actual) - np.sqrt(compared.expected)) > SIGMAS * compared.model.spread)[:, -days:]
    yield Finding(compared.in_window(low | ((disturbed & ~already & ~multiple)[:, :, None] & far)), Reason.EVENT)
