"""A reading that disagrees with RTC-PFNC, with the readings beside it and with the other detectors."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.recovery.faults.companions import Companions
from pfnc_tasks.recovery.faults.neighbours import Neighbours
from pfnc_tasks.recovery.faults.odds import Signs, fault_rate, log_odds
from pfnc_tasks.recovery.faults.outlook import Outlook, habits
from pfnc_tasks.recovery.faults.scene import JAM_DIRECTION, Scene
from pfnc_tasks.recovery.faults.weights import SPIKE
from pfnc_tasks.recovery.stats.spread import by_detector, by_hour, fit_spread, graded

SMALLEST = 0.11  # of the detector's high reading: less is not worth replacing
SUSPECT = 2.5  # standard deviations
RAREST = 3e-3  # spikes per reading: with less, a lone spike of half the range in a healthy feed is missed
FLOOR = 0.004  # the least standard deviation, for series that hardly move
FEWEST_STEPS = 6  # on a quiet ramp, a handful of vehicles at once is no spike
LULL = 0.1  # of the high reading: beside less, a zero is no spike
PASSES = 2


@dataclass(frozen=True)
class Suspects:
    cell: Ints
    """Flat index."""
    way: Floats
    """1 above the estimate, -1 below."""
    signs: Signs


def find_spikes(scene: Scene) -> Ints:
    """1 at each spike upwards, -1 at each downwards, and 0 elsewhere."""
    return _spikes(scene, last_suspects(scene))


def last_suspects(scene: Scene) -> Suspects:
    """Each pass judges the readings by neighbours that the pass before has cleared."""
    suspects = _suspects(scene, _first_suspects(scene))
    for _ in range(PASSES - 1):
        suspects = _suspects(scene, _spikes(scene, suspects) != 0)
    return suspects


def _spikes(scene: Scene, suspects: Suspects) -> Ints:
    exposure = scene.known.sum(axis=(1, 2), dtype=np.float64)
    evidence = log_odds(suspects.signs, SPIKE)
    rate = fault_rate(evidence, suspects.cell // scene.known[0].size, exposure, RAREST)
    spikes = np.zeros(scene.known.shape, dtype=np.int8)
    spikes.ravel()[suspects.cell] = suspects.way * (evidence + np.log(rate) > 0)
    return spikes


def _first_suspects(scene: Scene) -> Mask:
    """RTC-PFNC's large anomalies, unless a reading beside them has one too."""
    anomaly = scene.readings - scene.low_rank
    shape = anomaly.shape
    spread = fit_spread(anomaly, scene.known, [by_detector(shape), graded(scene.low_rank, 0.02, 1.5)], FLOOR)
    beside = Neighbours.among(scene.known, scene.clock)
    alone = np.minimum(*(np.sign(anomaly) * (anomaly - side.of(anomaly)) for side in (beside.before, beside.after)))
    return scene.known & (np.minimum(np.abs(anomaly), 1.5 * alone) > np.maximum(3 * spread, SMALLEST))


def _suspects(scene: Scene, doubted: Mask) -> Suspects:
    """The readings that are far from their estimate, with the signs for and against each."""
    good, cleaned, shape = scene.known & ~doubted, scene.cleaned(doubted), doubted.shape
    beside = Neighbours.among(good, scene.clock)
    estimate = _estimate(scene, cleaned, good, beside)
    surprise = np.clip(cleaned - estimate, -0.3, 0.3) * good
    companions = Companions.of(surprise)
    unexplained = (scene.readings - estimate) * scene.known
    estimate += companions.predict(surprise)
    error = scene.readings - estimate

    anomaly = (cleaned - scene.low_rank) * good
    turmoil = _around(np.abs(anomaly - beside.before.of(anomaly)), good, np.array([1, 1, 1, 1, 0, 0, 1, 1, 1]))
    groupings = [
        by_detector(shape),
        by_hour(shape),
        graded(estimate, 0.02, 1.5),
        graded(np.abs(beside.before.of(anomaly) - beside.after.of(anomaly)), 0.005, 0.5),
        graded(np.abs(estimate - scene.low_rank), 0.005, 0.5),
        graded(turmoil, 0.003, 0.3),
        graded(companions.average(np.abs(surprise)), 0.003, 0.3),
        graded(beside.before.lag * beside.after.lag, 1, 200),
    ]
    spread = np.maximum(fit_spread(error, scene.known, groupings, FLOOR), scene.noise(estimate))
    far = np.abs(error) > np.maximum(np.maximum(SUSPECT * spread, SMALLEST), FEWEST_STEPS * scene.step)
    lull = (scene.readings == 0) & (np.minimum(beside.before.of(cleaned), beside.after.of(cleaned)) < LULL)
    cell = np.flatnonzero(scene.known & far & ~lull)

    reading, size, way = scene.readings.take(cell), np.abs(error.take(cell)), np.sign(error.take(cell))
    detector, _, slot = np.unravel_index(cell, shape)
    steps = [way * (reading - cleaned.take(side.index.take(cell))) for side in (beside.before, beside.after)]
    low, high = habits(cleaned)
    beyond = np.where(way > 0, reading - high[detector, slot], low[detector, slot] - reading)
    beyond_all = np.where(way > 0, reading - high.max(axis=1)[detector], low.min(axis=1)[detector] - reading)
    theirs = unexplained.reshape(shape[0], -1)[companions.index[detector], cell[:, None] % doubted[0].size]
    shared = np.sum(np.clip(theirs * (way / size)[:, None], 0, 0.6) * companions.shares[detector], axis=1)
    like_a_jam = way == JAM_DIRECTION[scene.kind]
    signs = {
        "surprise": np.log(size / spread.take(cell)),
        "size": np.log(size),
        "peak": np.clip(np.minimum(*steps) / size, -0.5, 1),
        "unheard_of": np.clip(beyond / size, -1, 1),
        "record": np.clip(beyond_all / size, 0, 1),
        "zero": reading == 0,
        "level": np.clip(estimate.take(cell), 0, 1),
        "shared": shared,
        "like_a_jam": like_a_jam,
    }
    return Suspects(cell, way, {name: sign.astype(np.float32) for name, sign in signs.items()})


def _estimate(scene: Scene, cleaned: Floats, good: Mask, beside: Neighbours) -> Floats:
    """Each reading from the low-rank part and the good readings beside it, by a regression for each detector."""
    left, right = beside.weights()

    def between(tensor: Floats) -> Floats:
        return left * beside.before.of(tensor) + right * beside.after.of(tensor)

    anomaly = cleaned - scene.low_rank
    other = Outlook.of(cleaned, good).expected - scene.low_rank
    terms = np.empty((len(good), 5, *good.shape[1:]), dtype=np.float32)
    terms[:, 0] = between(anomaly)
    terms[:, 1] = _around(anomaly, good, np.array([1, 2, 3, 0, 3, 2, 1])) * (left + right)
    terms[:, 2] = between(scene.low_rank) - (left + right) * scene.low_rank
    terms[:, 3] = other - between(other)
    terms[:, 4] = other
    terms = terms.reshape(len(good), 5, -1)
    fitted = terms * good.reshape(len(good), 1, -1)
    products = (fitted @ terms.transpose(0, 2, 1)).astype(np.float64)
    moments = (fitted @ anomaly.reshape(len(good), -1, 1)).astype(np.float64)
    pooled = 100 / max(good.sum(), 1)  # the network counts as a hundred of the detector's own readings
    products += pooled * products.sum(axis=0) + 1e-4 * np.eye(5)
    slopes = np.linalg.solve(products, moments + pooled * moments.sum(axis=0)).astype(np.float32)
    return np.asarray(scene.low_rank + (slopes.transpose(0, 2, 1) @ terms).reshape(good.shape))


def _around(tensor: Floats, good: Mask, kernel: Ints) -> Floats:
    """The weighted mean of the good cells around each cell."""
    total, weight = (
        ndimage.correlate1d(part.reshape(len(good), -1), kernel, mode="constant", output=np.float32)
        for part in (tensor * good, good)
    )
    return np.asarray(total / (weight + 0.1)).reshape(good.shape)
