"""Weigh the candidates by how they did on hidden readings.

The weights add up to one. They vary with a cell's circumstances: a short gap on a calm road wants interpolation, one at
the front of a jam wants the neighbours. A ridge holds them near fixed weights as long as the evidence is thin.
"""

import numpy as np

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.recovery.completion.evidence import Evidence, Trial
from pfnc_tasks.recovery.types import GapKind

# Measured on seven public sets of speeds, flows and parking. Three times more or less ridge costs 0.2% of RMSE.
FIXED_WEIGHTS: dict[GapKind, tuple[float, ...]] = {
    "short": (0.05, 0.45, 0.4, 0, 0, 0.1),
    "day": (0.05, 0.3, 0.55, 0.1, 0, 0),
    "network": (0.05, 0.35, 0.4, 0, 0.05, 0.15),
}
FEW_DAYS = 3
"""With this many detector-days the models have so little to learn from that interpolation gets half the weight."""
RIDGE = 60.0
EVENNESS = 0.7
"""Errors are divided by this power of their likely size, so that a few rough cells do not decide."""
OUTLYING = 3.0
"""Beyond this many times their root mean square, errors count by their size and not by its square."""
FAMILIAR = 0.995
"""Where the candidates differ more than at this share of the hidden readings, as in a crash's queue, what those taught
fades. Measured on the same sets, where 0.99 and 0.999 do as well."""
SMALL = 0.01
"""In standard deviations of the readings."""


class Blend:
    def __init__(self, kind: GapKind, trial: Trial, detector_days: int) -> None:
        self._fixed = np.array(FIXED_WEIGHTS[kind], np.float32) * (detector_days / (detector_days + FEW_DAYS))
        self._fixed[-1] += 1 - self._fixed.sum()
        signs = _signs(trial.evidence)
        self._centre, self._width = signs.mean(axis=0), 2 * signs.std(axis=0) + 0.2
        base, offers, gates = self._terms(trial.evidence)
        beyond = (1 - FAMILIAR) * len(offers)  # a few readings understate how far the candidates can differ
        self._familiar = np.quantile(np.sum(offers**2, axis=1), FAMILIAR) * (1 + 1 / beyond) + 1e-12
        errors = (trial.truth - base).astype(np.float64)
        likely = trial.evidence.spreads[:, :2].sum(axis=1) + 2 * trial.evidence.disagreement() + SMALL
        weights = likely**-EVENNESS
        limit = OUTLYING * np.sqrt(np.mean((errors * weights) ** 2)) + 1e-6
        weights = weights * np.sqrt(limit / np.maximum(np.abs(errors * weights), limit))
        design = (gates[:, :, None] * (offers * weights[:, None])[:, None]).reshape(len(errors), -1)
        errors *= weights
        normal = design.T @ design
        ridge = RIDGE * trial.redundancy * np.mean(errors**2) + 1e-6 * np.diag(normal).mean() + 1e-12
        shifts = np.linalg.solve(normal + ridge * np.eye(len(normal)), design.T @ errors)
        self._shifts = shifts.reshape(gates.shape[1], -1).astype(np.float32)

    def __call__(self, evidence: Evidence) -> Floats:
        base, offers, gates = self._terms(evidence)
        trust = self._familiar / np.maximum(np.sum(offers**2, axis=1), self._familiar)
        return np.asarray(base + trust * np.einsum("ck,ck->c", gates @ self._shifts, offers))

    def _terms(self, evidence: Evidence) -> tuple[Floats, Floats, Floats]:
        base = evidence.estimates @ self._fixed
        gates = np.tanh((_signs(evidence) - self._centre) / self._width)  # bounded, for cells unlike any hidden one
        return base, evidence.estimates - base[:, None], np.column_stack([np.ones_like(base), gates])


def _signs(evidence: Evidence) -> Floats:
    return np.log(np.column_stack([evidence.distance, evidence.disagreement(), evidence.spreads]) + SMALL)
