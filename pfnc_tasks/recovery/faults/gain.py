"""A detector that reads a constant multiple of the truth, such as one that has lost a lane or counts twice."""

import numpy as np
from scipy import ndimage
from scipy.special import expit, pdtrc

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.recovery.faults.closures import in_concert
from pfnc_tasks.recovery.faults.odds import fault_rate, log_odds
from pfnc_tasks.recovery.faults.scene import Scene
from pfnc_tasks.recovery.faults.stretches import Stretch, find_stretches, mask_of
from pfnc_tasks.recovery.faults.weights import GAIN

FEWEST_DAYS = 3  # with two, either may be the faulty one
RAREST = 0.015  # stretches per detector-day
RAREST_STEPLESS = 0.0025  # with more, busy days of the Birmingham car parks and the Hangzhou metro pass as gains
PLAUSIBLE = 2.0  # nats, for a stretch to count as company for another
CROWD = 2  # other detectors
COINCIDENCE = 0.02
SMALL_ANOMALY = 0.08  # of the detector's high reading
LASTING_DAYS = 7
LASTING_SHIFT = 0.25  # as a logarithm


def find_gains(scene: Scene, spikes: Mask) -> list[Stretch]:
    """The stretches that are more likely a gain than traffic."""
    return _likely(scene, last_stretches(scene, spikes), 0.5)


def last_stretches(scene: Scene, spikes: Mask) -> list[Stretch]:
    """The second of two passes. The first shows which gains to take out of the evidence."""
    known = scene.known & ~spikes
    known &= known.any(axis=2).sum(axis=1)[:, None, None] >= FEWEST_DAYS
    if not known.any():
        return []
    readings = scene.cleaned(spikes)
    cleaned = scene.low_rank + np.clip(readings - scene.low_rank, -SMALL_ANOMALY, SMALL_ANOMALY)
    lasting = _lasting_gains(cleaned, known)
    stretches = find_stretches(scene, known, cleaned / lasting, known & (lasting != 1))
    if not stretches:
        return []
    found = _likely(scene, stretches, 0.3)
    for stretch in found:
        readings[stretch.detector].ravel()[stretch.span] *= np.exp(-stretch.shift)
    return find_stretches(scene, known, readings.clip(-2, 2), mask_of(found, known.shape))


def _likely(scene: Scene, stretches: list[Stretch], least: float) -> list[Stretch]:
    """Real traffic can also run high or low for a day, but does not switch. So only steps show how common gains are."""
    if not stretches:
        return []
    evidence = np.array([log_odds(stretch.signs, GAIN) for stretch in stretches])
    detectors = np.array([stretch.detector for stretch in stretches])
    stepped = np.array([stretch.stepped for stretch in stretches])
    exposure = scene.known.sum(axis=(1, 2)) / scene.known.shape[2]
    rate = fault_rate(evidence[stepped], detectors[stepped], exposure, RAREST)
    chances = expit(evidence + np.log(np.where(stepped, rate, RAREST_STEPLESS + 2 * (rate - RAREST))))
    crowded = _crowded(stretches, evidence > PLAUSIBLE, scene.known[0].size)
    real = crowded & ~stepped
    dips = np.flatnonzero((evidence > PLAUSIBLE) & [stretch.shift < 0 for stretch in stretches])
    if len(dips):  # as downstream of a closure
        ends = np.array([stretches[index].time[[0, -1]] for index in dips])
        real[dips] |= in_concert(ends, scene.known[0].size, scene.known.shape[2])
    return [stretches[index] for index in np.flatnonzero((chances > least) & ~real)]


def _crowded(stretches: list[Stretch], plausible: Mask, length: int) -> Mask:
    """Whether more other detectors are shifted the same way at the same time than chance would have it."""
    shifted = np.zeros((2, length))
    for index in np.flatnonzero(plausible):
        shifted[int(stretches[index].shift > 0), stretches[index].span] += 1
    others = np.array([np.median(shifted[int(s.shift > 0), s.span]) for s in stretches]) - plausible
    usual = shifted.mean(axis=1)[[int(stretch.shift > 0) for stretch in stretches]]
    return np.asarray((others >= CROWD) & (pdtrc(np.maximum(others, 1) - 1, usual) < COINCIDENCE))


def _lasting_gains(cleaned: Floats, known: Mask) -> Floats:
    """A first idea of each detector-day's gain, where it lasts for days: the low-rank part follows such a fault."""
    levels = np.log(np.maximum(cleaned.mean(axis=2), 1e-3))
    levels -= np.median(levels, axis=1, keepdims=True)
    if len(levels) > 2:
        levels -= np.median(levels, axis=0)
    levels -= np.median(levels, axis=1, keepdims=True)
    lasting = ndimage.median_filter(levels, size=(1, LASTING_DAYS), mode="nearest")
    lasting *= np.abs(lasting) > LASTING_SHIFT
    lasting[~known.any(axis=(1, 2))] = 0
    return np.asarray(np.exp(lasting)[:, :, None])
