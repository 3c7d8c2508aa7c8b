"""One iteration of the paper's Algorithms 1 and 2.

    minimise Σₖ αₖ Σᵢ log(σᵢ(Lₖ₍ₖ₎) + ε) + λ‖Eₖ‖₁   subject to Lₖ + Eₖ = M, and M = Y on observed cells

Algorithm 1 holds every Eₖ at zero. The multipliers are kept as Tₖ/ρ, so ρ and λ appear only as α/ρ and λ/ρ.
"""

import numpy as np

from pfnc_tasks.arrays import Floats, Mask
from pfnc_tasks.solver.modes import MODES, shrink, singular_values

ALPHA = 1 / 3
EPSILON = 1e-6


class Admm:
    """The iterates, in the precision of `start`, which holds the readings and a first guess in each gap."""

    def __init__(self, start: Floats, missing: Mask, *, robust: bool) -> None:
        self.low_rank = start.copy()
        self._filled = start.copy()
        self._gaps = missing.astype(start.dtype)
        self._multipliers = np.zeros((3, *start.shape), start.dtype)
        self._anomalies = np.zeros_like(self._multipliers) if robust else None
        self._scratch = np.empty_like(self._filled)
        self._part = np.empty_like(self._filled)

    @property
    def anomaly(self) -> Floats:
        """E = Σₖ αₖ Eₖ."""
        return np.zeros_like(self.low_rank) if self._anomalies is None else self._anomalies.mean(axis=0)

    def reveal(self, cells: Mask, readings: Floats) -> None:
        """Turn gaps into observed cells."""
        self._filled[cells] = readings
        self._gaps[cells] = 0

    def step(self, shrinkage: float, tolerance: float) -> None:
        """The paper's five steps, with `shrinkage` for α/ρ and `tolerance` for λ/ρ."""
        weights = [1 / (singular_values(self.low_rank, mode) + EPSILON) for mode in MODES]
        self.low_rank.fill(0)
        for mode in MODES:  # steps 1 and 2
            target = np.subtract(self._filled, self._multipliers[mode], out=self._scratch)
            if self._anomalies is not None:
                target -= self._anomalies[mode]
            shrink(target, mode, shrinkage * weights[mode], out=self._part)
            self.low_rank += self._part
            self._multipliers[mode] += self._part
        self.low_rank *= ALPHA
        self._fill_gaps()
        self._multipliers -= self._filled  # step 5, but for Eₖ
        if self._anomalies is not None:
            # Step 4 takes all that lies beyond ±λ/ρ, so step 5 leaves what lies within.
            np.negative(self._multipliers, out=self._anomalies)
            np.clip(self._multipliers, -tolerance, tolerance, out=self._multipliers)
            self._anomalies += self._multipliers

    def _fill_gaps(self) -> None:
        """Step 3. By now the multipliers hold Lₖ + Tₖ/ρ."""
        change = np.sum(self._multipliers, axis=0, out=self._scratch)
        if self._anomalies is not None:
            for anomaly in self._anomalies:
                change += anomaly
        change *= ALPHA
        change -= self._filled
        change *= self._gaps  # many times faster than a masked copy
        self._filled += change
