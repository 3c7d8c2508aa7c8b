"""The part of a model's residuals that persists into a gap."""

import numpy as np
from scipy.linalg import solveh_banded

from pfnc_tasks.core.arrays import Floats, Mask

MEMORIES = (1.0, 1 / 12)
"""In days: a bias that lasts from day to day, then a passing one. Fitted on last-day gaps of four public sets."""
SHARE_LIMITS = (1e-3, 0.9)
"""Of the variance that persists. Outside them the equations are ill conditioned."""


def persistent(residuals: Floats, observed: Mask, slots: int) -> Floats:
    """For one detector's series: the sum of a first-order autoregression for each of `MEMORIES`, seen through noise."""
    total = np.zeros(len(residuals))
    for days in MEMORIES:
        total += _smoothed(np.where(observed, residuals - total, 0), observed, max(days * slots, 1))
    return total


def _smoothed(residuals: Floats, observed: Mask, memory: float) -> Floats:
    """The posterior mean. The autoregression's share of the variance comes from the autocorrelation at one lag."""
    lag = max(round(memory / 2), 1)
    covariance = residuals[lag:] @ residuals[:-lag] / max(int((observed[lag:] & observed[:-lag]).sum()), 1)
    variance = residuals @ residuals / observed.sum() + 1e-12
    share = np.clip(covariance / variance * np.exp(lag / memory), *SHARE_LIMITS)
    decay = np.exp(-1 / memory)
    stiffness = (1 - share) / share / (1 - decay**2)
    diagonal = np.full(len(residuals), 1 + decay**2)
    diagonal[[0, -1]] = 1
    bands = np.array([np.full(len(residuals), -decay * stiffness), diagonal * stiffness + observed])
    return np.asarray(solveh_banded(bands, residuals))
