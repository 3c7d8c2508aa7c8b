"""Chances: that a suspect with given features is a fault, and that runs coincide."""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit, pdtrc

from pfnc_tasks.core.arrays import Floats, Ints, Mask

Features = Mapping[str, Floats | float]
ROUNDS = 12  # of expectation-maximisation, chosen by judgement
CAPPED_FROM = 0.9  # by judgement: the quantile at which detectors' rates are capped, so a few broken ones do not count
FEWEST_PARTNERS = 2  # two detectors often share a cabinet, and fail together
COINCIDENCE = 1e-3  # by judgement: the chance below which runs that begin and end together have one cause
LEEWAY_DAYS = 1 / 72  # twenty minutes, for a road to empty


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


def coincident(ends: Ints, length: int, slots: int) -> Mask:
    """For each run, whether more others begin and end with it than chance would have it."""
    leeway = int(slots * LEEWAY_DAYS)
    lengths = ends[:, 1] - ends[:, 0]
    shared = np.zeros(len(ends), dtype=bool)
    for run, (first, last) in enumerate(ends):
        partners = np.sum((np.abs(ends[:, 0] - first) <= leeway) & (np.abs(ends[:, 1] - last) <= leeway)) - 1
        if partners >= FEWEST_PARTNERS:
            as_long = np.sum(np.abs(lengths - lengths[run]) <= 2 * leeway) - 1 - partners
            shared[run] = pdtrc(partners - 1, as_long * (2 * leeway + 1) / length) < COINCIDENCE
    return shared
