"""A detector that reads a constant multiple of the truth, such as one that has lost a lane or counts twice."""

import numpy as np
from scipy import ndimage

from pfnc_tasks.arrays import Floats, Mask
from pfnc_tasks.recovery.faults.odds import log_odds, probability
from pfnc_tasks.recovery.faults.scene import Scene
from pfnc_tasks.recovery.faults.stretches import Stretch, find_stretches, mask_of
from pfnc_tasks.recovery.faults.weights import GAIN

FEWEST_DAYS = 3  # with two, either may be the faulty one
RAREST = 0.015  # stretches per detector-day
PASSES = 3
SMALL_ANOMALY = 0.08  # of the detector's high reading
LASTING_DAYS = 7
LASTING_SHIFT = 0.25  # as a logarithm


def find_gains(scene: Scene, spikes: Mask) -> list[Stretch]:
    """The stretches that are more likely a gain than traffic."""
    return _likely(scene, last_stretches(scene, spikes), 0.5)


def last_stretches(scene: Scene, spikes: Mask) -> list[Stretch]:
    """Each pass takes the gains that the one before found out of the evidence."""
    known = scene.known & ~spikes
    known &= known.any(axis=2).sum(axis=1)[:, None, None] >= FEWEST_DAYS
    if not known.any():
        return []
    readings = scene.cleaned(spikes)
    cleaned = scene.low_rank + np.clip(readings - scene.low_rank, -SMALL_ANOMALY, SMALL_ANOMALY)
    lasting = _lasting_gains(cleaned, known)
    stretches = find_stretches(scene, known, cleaned / lasting, known & (lasting != 1))
    doubted = None
    for _ in range(PASSES - 1):
        found = _likely(scene, stretches, 0.3)
        previous, doubted = doubted, mask_of(found, known.shape)
        if not stretches or (previous is not None and (previous == doubted).all()):
            break
        cleaned = readings.copy()
        for stretch in found:
            series, span = cleaned[stretch.detector].ravel(), slice(stretch.time[0], stretch.time[-1] + 1)
            series[span] *= np.exp(-stretch.shift)
        stretches = find_stretches(scene, known, cleaned.clip(-2, 2), doubted)
    return stretches


def _likely(scene: Scene, stretches: list[Stretch], least: float) -> list[Stretch]:
    evidence = np.array([log_odds(stretch.signs, GAIN) for stretch in stretches])
    detectors = np.array([stretch.detector for stretch in stretches], dtype=np.intp)
    chances = probability(evidence, detectors, scene.known.sum(axis=(1, 2)) / scene.known.shape[2], RAREST)
    return [stretch for stretch, chance in zip(stretches, chances, strict=True) if chance > least]


def _lasting_gains(cleaned: Floats, known: Mask) -> Floats:
    """A first idea of each detector-day's gain, where it lasts for days: the low-rank part follows such a fault."""
    levels = np.log(np.maximum(cleaned.mean(axis=2), 1e-3))
    levels -= np.median(levels, axis=1, keepdims=True)
    if len(levels) > 2:
        levels -= np.median(levels, axis=0)
    levels -= np.median(levels, axis=1, keepdims=True)
    lasting = ndimage.median_filter(levels, size=(1, LASTING_DAYS), mode="nearest")
    lasting *= (np.abs(lasting) > LASTING_SHIFT) & known.any(axis=(1, 2))[:, None]
    return np.asarray(np.exp(lasting)[:, :, None])
