"""Real traffic: a closure that one detector alone sees.

A dip is a run of hours whose count is under 0.6 of the expected, and 3σ below it. One of up to 36 hours that reaches
0.3 is deep. A deep dip with some traffic left is an event if occupancy departs too. Three or more dips in a day are
no closure.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.arrays import Ints, Mask
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.core.runs import find_runs
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.reference.reference import Reference
from pfnc_tasks.recovery.rules.claiming import by_detector
from pfnc_tasks.recovery.stats.robust import ratio
from pfnc_tasks.recovery.verdict.claims import MISFITS, Claim, Fact

DIP, DEEP, SIGMAS = 0.6, 0.3, 3.0
LONGEST_DAYS = 1.5
LEAST_LOST = 0.02  # of a day's traffic: a smaller dip may be chance
MOST_DIPS = 2
OCCUPANCY_FACTOR = 2.0  # up, in a queue, or down


def find(evidence: Evidence) -> Iterator[Claim]:
    reference, occupancy = evidence.reference, evidence.road.get("occupancy")
    if evidence.kind != "count" or reference is None or occupancy is None or occupancy.reference is None:
        return
    share = ratio(occupancy.reference.actual, occupancy.reference.expected)
    closed = reference.in_window(_closed_hours(reference, (share > OCCUPANCY_FACTOR) | (share < 1 / OCCUPANCY_FACTOR)))
    closed = closed & ~(evidence.readings > (1 + DIP) / 2 * reference.expected_slots)
    for one in (evidence, occupancy):
        yield from by_detector(one, closed, Reason.EVENT, Fact.TRAFFIC, MISFITS | {Reason.INCONSISTENT})


def _closed_hours(reference: Reference, departs: Mask) -> Mask:
    detectors, days, hours = reference.known.shape
    actual, expected = reference.actual.reshape(detectors, -1), reference.expected.reshape(detectors, -1)
    dips = _dips(reference)
    in_day = np.zeros((detectors, days), dtype=np.int64)
    for detector, time in dips:
        in_day[detector, time[0] // hours : time[-1] // hours + 1] += 1
    departs, closed = departs.reshape(detectors, -1), np.zeros(actual.shape, dtype=bool)
    for detector, time in dips:
        length, day = (time[-1] + 1 - time[0]) / hours, time[0] // hours
        lost = (expected[detector, time] - actual[detector, time]).sum() / reference.expected[detector, day].sum()
        if lost < LEAST_LOST or length > LONGEST_DAYS or in_day[detector, time // hours].max() > MOST_DIPS:
            continue
        deep = (actual[detector, time] < DEEP * expected[detector, time]).mean() >= 1 / 3
        trickle = (actual[detector, time] > 0).mean() >= 1 / 2
        if deep and trickle and departs[detector, time].mean() > 1 / 2:
            closed[detector, max(time[0] - 1, 0) : time[-1] + 2] = True
    return np.asarray(closed.reshape(reference.known.shape))


def _dips(reference: Reference) -> list[tuple[int, Ints]]:
    """Each dip's detector, and those of its hours that are significantly low, counted from the first day's start."""
    least = SIGMAS * reference.model.spread
    low = reference.known & (reference.actual < DIP * reference.expected)
    significant = (low & (np.sqrt(reference.expected) - np.sqrt(reference.actual) > least)).reshape(len(low), -1)
    day = np.arange(significant.shape[1]) // low.shape[2]
    significant[:, (day < reference.window.start - 2) | (day > reference.window.stop)] = False
    # A dip goes on through hours that are unknown, or so quiet that they say nothing.
    unclear = ~reference.known | (np.sqrt(reference.expected) < least)
    spans = find_runs((low | unclear).reshape(len(low), -1)).holding(significant).slices()
    return [(detector, span.start + np.flatnonzero(significant[detector, span])) for detector, span in spans]
