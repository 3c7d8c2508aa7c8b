"""Scale the distances to scores, and find the runs of high scores that are events."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.days import HOURS
from pfnc_tasks.recovery.anomalies.distances import Distances, unlike_days
from pfnc_tasks.recovery.anomalies.points import Coordinate
from pfnc_tasks.recovery.types import Axes, Measure
from pfnc_tasks.solver.cores import cores_for

# A score is striking if the network's own scores pass it this seldom, within these bounds. The share and the upper
# bound are from the labelled anomalies of four Seattle detectors. Under the lower, noise would pass for events.
EVENT_SHARE, EVENT_SCORES = 0.015, (4.0, 5.0)
EDGE = 0.7  # of that threshold: an event goes on while its score is above this
# Chosen by judgement.
SHORTEST_MINUTES = 15
SAMPLE = 500  # the fewest distances that a detector's ninth decile is taken from, if it has so many
LEAST_UNIT = 0.01  # in standard deviations of the roots, for series with next to no noise
LONGEST_TAIL = 5  # the ninth decile counts for at most this many medians, in case events fill a tenth of a short window
NINTH_DECILE = 1.645  # of the size of a standard normal error
HIGHEST_SCORE = 1e6
BLOCK = 100_000  # cells of the window whose coordinates are held at once, so that they stay in the cache


@dataclass(frozen=True)
class Anomalies:
    score: Floats
    """Zero where there is no reading."""
    events: Mask


def find_anomalies(
    measures: Sequence[Measure], cleaned: Sequence[Floats], good: Sequence[Mask], axes: Axes
) -> list[Anomalies]:
    """Score these measures jointly. `cleaned` has their `good` readings, and estimates in place of the rest.

    Only the wanted days are scored, and the day before them, since an event may have begun then.
    """
    shape = cleaned[0].shape
    found = [Anomalies(np.zeros(shape, dtype=np.float32), np.zeros(shape, dtype=bool)) for _ in measures]
    unlike = unlike_days(measures[0], np.where(good[0], cleaned[0], np.nan), axes)
    days, block = slice(None if axes.wanted is None else -axes.wanted - 1, None), max(BLOCK // good[0][0].size, 1)

    joint_scores, samples = np.zeros_like(found[0].score[:, days]), list[Floats]([np.zeros(0)] * shape[0])

    def score(firsts: range) -> None:
        for first in firsts:
            rows = slice(first, first + block)
            coordinates = [Coordinate.of(*one, rows, days) for one in zip(measures, cleaned, good, strict=True)]
            for row, detector in enumerate(range(shape[0])[rows]):
                present = {index: one for index, one in enumerate(coordinates) if good[index][detector].any()}
                if not present:
                    continue
                seen = np.any([good[index][detector] for index in present], axis=0)
                joint, unit, samples[detector] = _joint_score(list(present.values()), row, seen, unlike, days)
                joint_scores[detector] = joint
                for index, one in present.items():
                    own = np.hypot(joint, one.error[row] / unit)
                    found[index].score[detector, days] = np.where(np.isnan(own), 0, np.minimum(own, HIGHEST_SCORE))
                    found[index].events[detector, days] = good[index][detector, days] & one.departs[row]

    firsts = range(0, shape[0], block)
    with cores_for(good[0].size) as cores:
        cores.both(lambda: score(firsts[::2]), lambda: score(firsts[1::2]))
    sample = np.concatenate(samples)
    threshold = float(np.clip(np.quantile(sample, 1 - EVENT_SHARE) if len(sample) else np.inf, *EVENT_SCORES))
    for detector, joint in enumerate(joint_scores):
        striking = _lasting(joint / threshold, np.any([own[detector, days] for own in good], axis=0))
        for one in found:
            one.events[detector, days] &= striking
    return found


def _joint_score(
    coordinates: Sequence[Coordinate], row: int, seen: Mask, unlike: Mask, days: slice
) -> tuple[Floats, float, Floats]:
    """One detector's score on these days, the distance that scores one, and a sample of all its scores."""
    distances = Distances.of(np.stack([one.points[row] for one in coordinates]), seen, unlike)
    slots = slice(None, None, max(1, min(seen.shape[1] // HOURS, int(seen.sum()) // SAMPLE)))
    if not seen[:, slots].any():
        slots = slice(None)
    distance = distances.at(days, slice(None))
    sample = distance[:, slots] if len(distance) == len(seen) else distances.at(slice(None), slots)
    middle, high = np.quantile(sample[seen[:, slots]], (0.5, 0.9))
    least = max(LEAST_UNIT, *(float(one.noise[row]) for one in coordinates))
    unit = max(float(min(high, LONGEST_TAIL * middle)), least) / NINTH_DECILE
    return distance * seen[days] / unit, unit, sample[seen[:, slots]] / unit


def _lasting(score: Floats, seen: Mask) -> Mask:
    """The runs above `EDGE` that are above one for a quarter of an hour. A gap does not end a run."""
    above = (score > EDGE).ravel()
    runs, _ = ndimage.label(above | ~seen.ravel())
    minutes = np.bincount(runs, (score > 1).ravel()) * HOURS * 60 / score.shape[1]
    return np.asarray(above & (minutes[runs] >= SHORTEST_MINUTES)).reshape(score.shape)
