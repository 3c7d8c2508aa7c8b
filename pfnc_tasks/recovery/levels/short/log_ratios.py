"""Readings as multiples of what was expected, and how much those multiples vary when nothing is wrong."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.recovery.reference.baseline import Baseline
from pfnc_tasks.recovery.reference.fit import LowRankFit
from pfnc_tasks.recovery.stats.adjacent import nearest
from pfnc_tasks.recovery.stats.spread import LEVELS, SMALL_DEPARTURES, by_detector, by_hour, by_size, fit_spread

QUIET = 0.02  # of the detector's high reading: ratios of less mean little
FLOOR = 0.02  # the least standard deviation
CLIP = 3  # of log ratios, and of standard scores
AUTOCORRELATIONS = (0.05, 0.95)  # the bounds of its estimate
PRIOR_PAIRS = 3  # shrinks that estimate towards zero
LONGEST_PAIR, LONGEST_LAG = 2, 25  # slots between two readings: to estimate it from, and to apply it over
LAGS = (1, 30)  # the range of slots since the reading before, by which innovations are grouped
BLOCKS_A_DAY = 4


@dataclass(frozen=True)
class LogRatios:
    """A first-order autoregression of the logarithm of each reading over its expected value, by (detector, time)."""

    known: Mask
    ratio: Floats
    spread: Floats
    autocorrelation: Floats
    """The share of the ratio before that is expected to remain."""
    innovation: Floats
    """The ratio, less what was expected to remain."""
    innovation_spread: Floats
    effective_share: Floats
    """By detector: the effective share of independent innovations. It corrects for longer-range autocorrelation."""

    @classmethod
    def of(cls, fit: LowRankFit, baseline: Baseline, known: Mask, suspects: Mask) -> "LogRatios":
        shape, good = known.shape, known & ~suspects
        ratio = np.log((np.maximum(fit.readings, 0) + QUIET) / (np.maximum(baseline.expected, 0) + QUIET))
        expected = np.maximum(baseline.expected, QUIET / 4)
        ratio = np.clip(ratio * (1 + QUIET / expected), -CLIP, CLIP) * known  # undo the damping that QUIET brings
        groupings = [
            by_detector(shape),
            by_hour(shape),
            by_size(expected, QUIET / 4, LEVELS[1]),
            by_size(np.abs(baseline.shared), *SMALL_DEPARTURES),
        ]
        noise = fit.noise(expected) / expected
        spread = np.maximum(fit_spread(ratio, good, groupings, FLOOR), noise)

        before = nearest(known, fit.clock, -1)
        scores = np.clip(ratio / spread, -CLIP, CLIP) * good
        earlier = before.of(scores) * (before.lag <= LONGEST_PAIR) * good
        slope = np.clip(
            (scores * earlier).sum(axis=(1, 2)) / ((earlier**2).sum(axis=(1, 2)) + PRIOR_PAIRS), *AUTOCORRELATIONS
        )
        autocorrelation = np.exp(np.log(slope)[:, None, None] * np.minimum(before.lag, LONGEST_LAG)) * (
            before.lag < shape[2]
        )
        innovation = ratio - autocorrelation * before.of(ratio)
        innovation_spread = np.maximum(
            fit_spread(innovation, good, [*groupings, by_size(before.lag, *LAGS)], FLOOR), noise
        )

        effective_share = _effective_share(innovation / innovation_spread, good)
        ratio, spread, autocorrelation, innovation, innovation_spread = (
            tensor.reshape(shape[0], -1) for tensor in (ratio, spread, autocorrelation, innovation, innovation_spread)
        )
        return cls(
            known.reshape(shape[0], -1), ratio, spread, autocorrelation, innovation, innovation_spread, effective_share
        )


def _effective_share(scores: Floats, good: Mask) -> Floats:
    """One over the variance of the scores' sums over quarters of a day, where independent scores would give one."""
    quarters = np.unique(np.arange(BLOCKS_A_DAY) * good.shape[2] // BLOCKS_A_DAY)
    sums, counts = (
        np.add.reduceat(a, quarters, axis=2, dtype=np.float32) for a in (scores.clip(-CLIP, CLIP) * good, good)
    )
    excess = fit_spread(sums / np.sqrt(np.maximum(counts, 1)), counts > 0, [by_detector(good.shape)], floor=1.0)
    return excess[:, 0, 0] ** -2
