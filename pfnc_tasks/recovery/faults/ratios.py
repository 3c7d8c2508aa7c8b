"""Readings as multiples of what was expected, and how much those multiples vary when nothing is wrong."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.recovery.faults.neighbours import nearest
from pfnc_tasks.recovery.faults.outlook import Outlook
from pfnc_tasks.recovery.faults.scene import Scene
from pfnc_tasks.recovery.stats.spread import by_detector, by_hour, fit_spread, graded

QUIET = 0.02  # of the detector's high reading: ratios of less mean little
FLOOR = 0.02  # the least standard deviation


@dataclass(frozen=True)
class Ratios:
    """A first-order autoregression of the logarithm of each reading over its expected value, by (detector, time)."""

    known: Mask
    ratio: Floats
    spread: Floats
    memory: Floats
    """The share of the ratio before that is expected to remain."""
    news: Floats
    """The rest."""
    news_spread: Floats
    trust: Floats
    """By detector: what hours of news are worth, since traffic also drifts more slowly than its memory suggests."""

    @classmethod
    def of(cls, scene: Scene, outlook: Outlook, known: Mask, doubted: Mask) -> "Ratios":
        shape, good = known.shape, known & ~doubted
        ratio = np.log((np.maximum(scene.readings, 0) + QUIET) / (np.maximum(outlook.expected, 0) + QUIET))
        expected = np.maximum(outlook.expected, QUIET / 4)
        ratio = np.clip(ratio * (1 + QUIET / expected), -3, 3) * known  # undo the damping that QUIET brings
        groupings = [
            by_detector(shape),
            by_hour(shape),
            graded(expected, QUIET / 4, 1.5),
            graded(np.abs(outlook.shared), 0.003, 0.3),
        ]
        noise = scene.noise(expected) / expected
        spread = np.maximum(fit_spread(ratio, good, groupings, FLOOR), noise)

        before = nearest(known, scene.clock, -1)
        scores = np.clip(ratio / spread, -3, 3) * good
        earlier = before.of(scores) * (before.lag <= 2) * good
        slope = np.clip((scores * earlier).sum(axis=(1, 2)) / ((earlier**2).sum(axis=(1, 2)) + 3), 0.05, 0.95)
        memory = np.exp(np.log(slope)[:, None, None] * np.minimum(before.lag, 25)) * (before.lag < shape[2])
        news = ratio - memory * before.of(ratio)
        news_spread = np.maximum(fit_spread(news, good, [*groupings, graded(before.lag, 1, 30)], FLOOR), noise)

        trust = _trust(news / news_spread, good)
        ratio, spread, memory, news, news_spread = (
            tensor.reshape(shape[0], -1) for tensor in (ratio, spread, memory, news, news_spread)
        )
        return cls(known.reshape(shape[0], -1), ratio, spread, memory, news, news_spread, trust)


def _trust(scores: Floats, good: Mask) -> Floats:
    """One over the variance of the scores' sums over quarters of a day, where independent scores would give one."""
    quarters = np.unique(np.arange(4) * good.shape[2] // 4)
    sums, counts = (np.add.reduceat(a, quarters, axis=2, dtype=np.float32) for a in (scores.clip(-3, 3) * good, good))
    excess = fit_spread(sums / np.sqrt(np.maximum(counts, 1)), counts > 0, [by_detector(good.shape)], floor=1.0)
    return excess[:, 0, 0] ** -2
