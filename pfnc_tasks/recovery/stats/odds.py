"""Logistic scoring: from a suspect's features to the probability that it is a fault."""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from pfnc_tasks.core.arrays import Floats, Ints

Features = Mapping[str, Floats | float]
ROUNDS = 12  # of expectation-maximisation, chosen by judgement
CAPPED_FROM = 0.9  # by judgement: the quantile at which detectors' rates are capped, so a few broken ones do not count


def log_odds(features: Features, weights: Mapping[str, float]) -> Floats:
    """For each suspect, the logarithm of the odds that it is a fault, less that of the rate of such faults."""
    return np.asarray(
        weights["base"] + sum(weights[name] * value for name, value in features.items()), dtype=np.float64
    )


def fault_rate(evidence: Floats, detector: Ints, exposure: Floats, rarest: float) -> float:
    """The rate of faults that the window itself shows, which turns log-odds into probabilities.

    A healthy feed thus needs more evidence than one that is full of faults. `exposure` is each detector's number of
    chances to fail, and `rarest` the lowest rate per chance that is ever assumed.
    """
    rate = rarest
    present = exposure > 0
    for _ in range(ROUNDS if len(evidence) else 0):
        found = np.bincount(detector, expit(evidence + np.log(rate)), len(exposure))[present] / exposure[present]
        rate = rarest + float(np.average(np.minimum(found, np.quantile(found, CAPPED_FROM)), weights=exposure[present]))
    return rate
