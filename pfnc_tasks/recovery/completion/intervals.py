"""90% intervals: learn what makes an error large, then read off the quantiles of hidden readings' scaled errors."""

import numpy as np

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.recovery.completion.evidence import Evidence, Trial

# Measured on seven public sets of speeds, flows and parking: the mean of the powers that they fitted.
USUAL_POWERS = (0.3, 0.27, 0.16, 0.1, 0.07, 0.12, 0.05, 0.13, 0.07, 0.08)
"""Of the spreads, the models' disagreement, their distance from interpolation, and the distance to a reading."""
RIDGE = 50.0
FLOOR = 0.2
"""Added to each sign of error, in units of its mean: none being zero proves an estimate exact."""
OUTLYING = 8.0
"""An error counts as at most this many times the usual one."""
SKEW_GAPS = 20
"""With this many hidden gaps, half of the errors' lopsidedness is believed."""
FITTING_ROUNDS = 8


class Intervals:
    """The likely size of an error is a product of powers of its signs, fitted by gamma regression."""

    def __init__(self, trial: Trial, estimates: Floats) -> None:
        errors = (trial.truth - estimates).astype(np.float64)
        self._units = _signs(trial.evidence, estimates).mean(axis=0) + 1e-4
        logs = self._logs(trial.evidence, estimates).astype(np.float64)
        self._powers = _powers(logs - logs.mean(axis=0), np.abs(errors) + 1e-9, RIDGE * trial.redundancy)
        self._reach = reach(errors / np.exp(logs @ self._powers), trial.gaps)

    def __call__(self, evidence: Evidence, estimates: Floats) -> tuple[Floats, Floats]:
        sizes = np.exp(self._logs(evidence, estimates) @ self._powers)
        return estimates - self._reach[0] * sizes, estimates + self._reach[1] * sizes

    def _logs(self, evidence: Evidence, estimates: Floats) -> Floats:
        return np.asarray(np.log(_signs(evidence, estimates) / self._units + FLOOR))


def reach(errors: Floats, gaps: int) -> tuple[float, float]:
    """How far below and above zero 90% of such errors lie. Few gaps understate what the next can do."""
    even = np.quantile(np.abs(errors), 0.9)
    sides = np.maximum(np.quantile(errors, (0.05, 0.95)) * (-1, 1), 0)
    below, above = (even + gaps / (gaps + SKEW_GAPS) * (sides - even)) * (1 + 1 / gaps)
    return float(below), float(above)


def _signs(evidence: Evidence, estimates: Floats) -> Floats:
    apart = np.abs(evidence.estimates[:, -2] - estimates) + np.abs(evidence.estimates[:, -1] - estimates)
    return np.column_stack([evidence.spreads, evidence.disagreement(), apart, evidence.distance])


def _powers(logs: Floats, sizes: Floats, ridge: float) -> Floats:
    powers = np.array(USUAL_POWERS)
    curvature = logs.T @ logs + ridge * np.eye(len(powers))
    for _ in range(FITTING_ROUNDS):
        ratios = sizes / np.exp(logs @ powers)
        ratios = np.minimum(ratios, OUTLYING * ratios.mean())
        slope = logs.T @ (ratios / ratios.mean() - 1) - ridge * (powers - USUAL_POWERS)
        powers += np.clip(np.linalg.solve(curvature, slope), -0.2, 0.2)  # a full step can overshoot on spiky errors
    return powers.astype(np.float32)
