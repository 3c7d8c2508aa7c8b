"""A detector that is stuck, but for the last digit.

A run of three hours or more whose readings stay within two steps of resolution of one another is claimed if
Σ −log p > 12, and it is three times as long as this detector's longest such run on a typical healthy day. Here p is
how often the detector, on healthy days and at that level, moves by two steps or less.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.core.runs import find_runs
from pfnc_tasks.recovery.evidence.evidence import ROAD_KINDS, Evidence
from pfnc_tasks.recovery.rules.claiming import Figure, by_day, unmistakable
from pfnc_tasks.recovery.stats.robust import median
from pfnc_tasks.recovery.stats.scale import resolutions
from pfnc_tasks.recovery.verdict.claims import Claim

STEPS = 2.01  # ±1 in the last digit, and a margin for rounding
LOWEST_STEPS = 5  # an empty road is as steady as that
SHORTEST_DAYS = 1 / 8
EVIDENCE = 12.0  # nats: a chance of one in 160,000
UNUSUAL_LENGTH = 3
WOBBLING = 0.25  # the share of readings that must differ from the median: a run of one value has another cause
SAME_LEVEL = 1.5  # as a factor


def find(evidence: Evidence) -> Iterator[Claim]:
    if evidence.kind not in ROAD_KINDS or (reference := evidence.reference) is None:
        return
    readings = evidence.readings
    detectors, days, slots = readings.shape
    steps = (readings / resolutions(readings)).reshape(detectors, -1)
    healthy = reference.in_window(reference.model.healthy).reshape(detectors, -1)
    close = (np.abs(np.diff(steps)) <= STEPS) & (steps[:, 1:] >= LOWEST_STEPS)
    runs = find_runs(close)
    longest = np.zeros((detectors, days))
    np.maximum.at(longest, (runs.row, runs.start // slots), runs.stop - runs.start)
    typical = np.nan_to_num(median(np.where(healthy[:, ::slots], longest, np.nan), axis=1))[:, 0]
    surprise: Floats = np.zeros(steps.shape, dtype=np.float32)
    for run in np.flatnonzero(
        runs.stop - runs.start >= np.maximum(SHORTEST_DAYS * slots, UNUSUAL_LENGTH * typical[runs.row])
    ):
        detector = runs.row[run]
        span = _steadiest(steps[detector], runs.start[run], runs.stop[run] + 1)
        level, moves = np.median(steps[detector, span]), span.stop - span.start - 1
        alike = healthy[detector] & (steps[detector] > level / SAME_LEVEL) & (steps[detector] < level * SAME_LEVEL)
        alike[span] = False
        chance = (close[detector][alike[1:]].sum() + 1) / (alike[1:].sum() + 2)
        wobbles = np.mean(steps[detector, span] != level) > WOBBLING
        if wobbles and moves >= max(SHORTEST_DAYS * slots, UNUSUAL_LENGTH * typical[detector]):
            surprise[detector, span] = -moves * np.log(chance)
    surprise = surprise.reshape(readings.shape)
    figure, proven = Figure(surprise.max(axis=2), EVIDENCE), np.ones_like(reference.recent)
    for claim in by_day(evidence, reference, surprise > EVIDENCE, Reason.FROZEN, proven, surprise=figure):
        yield unmistakable(claim, Reason.STUCK, Reason.CAPPED)


def _steadiest(steps: Floats, start: int, stop: int) -> slice:
    """The longest part of a run that stays within a band of two steps around its middle."""
    part = steps[start:stop]
    middle = np.median(part)
    inside = np.stack([np.abs(part - middle - offset) <= STEPS / 2 for offset in (0, -0.5, 0.5, -1, 1)])
    runs = find_runs(inside)
    best = np.argmax(runs.stop - runs.start)
    return slice(start + runs.start[best], start + runs.stop[best])
