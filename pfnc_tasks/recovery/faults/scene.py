"""One measure as RTC-PFNC sees it."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.recovery.faults.neighbours import clock_of
from pfnc_tasks.recovery.stats.scale import high_readings, resolutions
from pfnc_tasks.solver.algorithms import robust_split

WILDEST = 1e3  # in high readings: anything more is as plainly wrong, and would overflow
WILDEST_FITTED = 3.0
REGULARITY = 0.7  # dense traffic is steadier than Poisson arrivals
JAM_DIRECTION: dict[Kind, int] = {"speed": -1, "occupancy": 1, "count": 0, "level": 0}
"""The way in which a jam moves each kind of measure, and may move it a long way at once."""


@dataclass(frozen=True)
class Scene:
    """Everything is in units of each detector's high reading, so that no detector outweighs the rest."""

    kind: Kind
    readings: Floats
    """The low-rank part stands in where nothing is `known`."""
    known: Mask
    low_rank: Floats
    step: Floats
    """Each detector's resolution, such as one vehicle."""
    clock: Floats
    iterations: int
    converged: bool

    @classmethod
    def of(cls, values: Floats, kind: Kind) -> "Scene":
        top, known = high_readings(values), ~np.isnan(values)
        with np.errstate(over="ignore"):
            scaled = np.clip(values / top, -WILDEST, WILDEST).astype(np.float32)
        tamed = np.clip(scaled, -WILDEST_FITTED, WILDEST_FITTED)
        fit = robust_split(tamed)
        low_rank = np.nan_to_num(fit.low_rank).astype(np.float32)
        readings = np.where(known, scaled, low_rank)
        step = np.minimum(resolutions(values) / top, 1).astype(np.float32)
        return cls(kind, readings, known, low_rank, step, clock_of(tamed), fit.iterations, fit.converged)

    def noise(self, level: Floats) -> Floats:
        """The least standard deviation of a reading at this level: rounding, and for counts the chance of arrivals."""
        if self.kind == "count":
            return REGULARITY * np.sqrt(self.step * np.maximum(level, 2 * self.step))
        return self.step / 2

    def cleaned(self, suspects: Mask) -> Floats:
        """The readings, with the low-rank part in place of the suspects."""
        return np.where(suspects, self.low_rank, np.clip(self.readings, -WILDEST_FITTED, WILDEST_FITTED))
