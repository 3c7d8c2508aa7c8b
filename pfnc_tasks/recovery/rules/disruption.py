"""Real traffic: a day that is out of the ordinary for the whole network, as in snow or during a race.

- A day is *low* if the network's level is under 0.6 of that of the weeks before, and 3σ below it. Readings under 0.75
  of the usual are then events, even zeros: some paths are truly empty.
- A day is *disturbed* if the median detector's misfit is over 2.5 times its usual one. Hours that are 3σ from their
  expectation are then events.

Neither holds for a detector that had already shifted on the last ordinary day, nor for one whose readings are a steady
multiple of the expected ones. On a low day, that multiple must be above a quarter. A public holiday does not
explain zeros: the calendar has already lowered the expectation.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.rules.claiming import by_detector
from pfnc_tasks.recovery.verdict.claims import MISFITS, Claim, Fact

NETWORK_SHARE, SIGMAS = 0.6, 3.0
LOW = 0.75
MODERATE = 0.25  # the least factor that is not an empty path


def find(evidence: Evidence) -> Iterator[Claim]:
    reference, levels = evidence.reference, evidence.levels
    if evidence.kind != "count" or reference is None or levels is None or (change := reference.network) is None:
        return
    found, days, window = levels.shifts, reference.days, reference.window
    low_day = change.size[window] < min(np.log(NETWORK_SHARE), -SIGMAS * change.spread)
    disturbed = reference.disturbed[window]
    last_ordinary = np.maximum.accumulate(np.where(low_day | disturbed, -1, np.arange(days))) + window.start
    shifted = found.suspect & found.hours[:, :, -1]
    already = shifted[:, np.maximum(last_ordinary, 0)]
    multiple = (found.suspect & found.steady)[:, window]
    moderate = (found.suspect & found.steady & (found.size > np.log(MODERATE)))[:, window]
    low = (low_day & ~already & ~moderate)[:, :, None] & (change.actual < LOW * change.usual)
    far = (np.abs(np.sqrt(reference.actual) - np.sqrt(reference.expected)) > SIGMAS * reference.model.spread)[:, window]
    cells = reference.in_window(low | ((disturbed & ~already & ~multiple)[:, :, None] & far))
    cells = cells & ~(reference.holiday[window, None] & (evidence.readings == 0))
    for one in evidence.measures_led:
        yield from by_detector(one, cells & (one.kind != "speed"), Reason.EVENT, Fact.TRAFFIC, MISFITS)
