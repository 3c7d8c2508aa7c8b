"""A measure that went wrong together with a faulty one, as occupancy does when a lane is lost.

Take a run of another measure's faulty readings, which are a factor of 1.5 from their expectation (1.2 if it is long).
This measure gets the same reason there if it departs from its own by at least half as much, in the direction that
keeps count ∝ speed × occupancy. Otherwise an estimate of one would be published beside a wrong reading of the other.

Where a faulty count was zero, so is a speed or occupancy that is zero too, or that only repeats the one before.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.core.runs import find_runs
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.reference.fit import JAM_DIRECTION
from pfnc_tasks.recovery.rules.claiming import by_detector
from pfnc_tasks.recovery.stats.scale import high_readings
from pfnc_tasks.recovery.verdict.claims import Claim, Fact

SMALLEST, SMALLEST_LONG = np.log(1.5), np.log(1.2)
SHARE = 0.5
LONG_DAYS = 1 / 4  # RTC-PFNC follows a longer fault, so the history gives the expectation
FEWEST_REPEATS = 3
FLOOR = 0.01  # of the high reading, added before logarithms are taken


def find(evidence: Evidence) -> Iterator[Claim]:
    witness = evidence.traffic_witness
    for kind, other in evidence.road.items():
        faulty = np.isnan(other.readings) & ~np.isnan(other.measure.values)
        if kind == evidence.kind or not faulty.any():
            continue
        cells = np.zeros_like(faulty)
        if "occupancy" in (kind, evidence.kind):
            cells = _moved_together(evidence, other, faulty)
        if witness and kind == witness.kind:
            same = np.diff(evidence.readings.reshape(len(faulty), -1), prepend=np.nan) == 0
            repeats = ndimage.binary_opening(same, np.ones((1, FEWEST_REPEATS), dtype=bool)).reshape(faulty.shape)
            cells |= faulty & (other.measure.values == 0) & ((evidence.readings == 0) | repeats)
        for claim in by_detector(evidence, cells, Reason.INCONSISTENT, Fact.NONE):
            yield replace(claim, follows=(other.index, claim.detector))


def _moved_together(evidence: Evidence, other: Evidence, faulty: Mask) -> Mask:
    slots = faulty.shape[2]
    low, high = other.measure.bounds
    values = other.measure.values
    both = faulty & np.isfinite(values) & (low <= values) & (values <= high) & ~np.isnan(evidence.readings)
    both &= (values != 0) | (evidence.readings == 0)  # a zero that this measure contradicts is no company for it
    together: Mask = np.zeros_like(both)
    if not both.any():
        return together
    same_way = 1 if "count" in (evidence.kind, other.kind) else -1
    rows, tops = both.any(axis=(1, 2)), np.ones((2, len(both), 1, 1))
    for top, one in zip(tops, (evidence, other), strict=True):
        top[rows] = high_readings(one.readings[rows])
    for row, span in find_runs(both.reshape(-1, slots)).slices():
        cells = (row // both.shape[1], row % both.shape[1], span)
        long = span.stop - span.start >= LONG_DAYS * slots
        (own, weight), (theirs, _) = (
            _departures(one, top, cells, long) for one, top in zip((evidence, other), tops, strict=True)
        )
        square = np.average(theirs**2, weights=weight)
        far = square > (SMALLEST_LONG if long else SMALLEST) ** 2
        follows = far and same_way * np.average(own * theirs, weights=weight) > SHARE * square
        # A jam is never erased on the word of one faulty measure, but an occupancy that rose with the count is no jam.
        together[cells] = follows and (same_way == 1 or np.sign(own @ weight) != JAM_DIRECTION[evidence.kind])
    return together


def _departures(evidence: Evidence, top: Floats, cells: tuple[int, int, slice], long: bool) -> tuple[Floats, Floats]:
    """The logarithms of the readings over their expectation, and that expectation in high readings."""
    high, reference = top[cells[0]].item(), evidence.reference
    expected = evidence.slots.fit.low_rank[cells] if evidence.slots else np.ones(1)
    if long and reference and np.isfinite(from_history := reference.expected_slots[cells] / high).all():
        expected = from_history
    expected = np.maximum(expected, 0) + FLOOR
    return np.log((np.abs(evidence.measure.values[cells] / high) + FLOOR) / expected), expected
