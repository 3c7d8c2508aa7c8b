"""Real traffic: vehicles that stand on the detector.

An event if, for at most three hours, occupancy ≥ its high reading, count and speed ≤ 0.2 of theirs, and one of those
two is zero.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.core.runs import find_runs
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.reference.balance import BUSY
from pfnc_tasks.recovery.rules.claiming import by_detector
from pfnc_tasks.recovery.stats.scale import high_readings
from pfnc_tasks.recovery.verdict.claims import MISFITS, Claim, Fact

LONGEST_DAYS = 1 / 8  # a loop that is covered for longer has failed in the "on" state


def find(evidence: Evidence) -> Iterator[Claim]:
    if evidence.kind != "occupancy" or not evidence.road:
        return
    others = [other for kind, other in evidence.road.items() if kind != "occupancy"]
    still = (evidence.readings > 0) & np.any([other.readings == 0 for other in others], axis=0)
    rows = still.any(axis=(1, 2))
    occupancy = evidence.readings[rows]
    still[rows] &= occupancy >= high_readings(occupancy)
    for readings in (other.readings[rows] for other in others):
        still[rows] &= ~(readings > BUSY * high_readings(readings))
    for detector, span in find_runs(still.reshape(len(still), -1)).slices():
        still[detector].ravel()[span] = span.stop - span.start <= LONGEST_DAYS * still.shape[2]
    for one in evidence.road.values():
        yield from by_detector(one, still, Reason.EVENT, Fact.TRAFFIC, MISFITS | {Reason.STUCK, Reason.INCONSISTENT})
