"""Weigh the signs of a fault into its probability."""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from pfnc_tasks.core.arrays import Floats, Ints

Signs = Mapping[str, Floats | float]
ROUNDS = 12


def log_odds(signs: Signs, weights: Mapping[str, float]) -> Floats:
    """For each suspect, the logarithm of the odds that it is a fault, less that of the rate of such faults."""
    return np.asarray(weights["base"] + sum(weights[name] * sign for name, sign in signs.items()), dtype=np.float64)


def fault_rate(evidence: Floats, detector: Ints, exposure: Floats, rarest: float) -> float:
    """The rate of faults that the window itself shows, which turns log-odds into probabilities.

    A healthy feed thus needs more evidence than one that is full of faults. `exposure` is each detector's number of
    chances to fail, and `rarest` the lowest rate per chance that is ever assumed.
    """
    rate = rarest
    present = exposure > 0
    for _ in range(ROUNDS if len(evidence) else 0):
        found = np.bincount(detector, expit(evidence + np.log(rate)), len(exposure))[present] / exposure[present]
        # A few broken detectors say nothing of the others.
        rate = rarest + float(np.average(np.minimum(found, np.quantile(found, 0.9)), weights=exposure[present]))
    return rate
