"""RTC-PFNC's split of one measure into a low-rank part and anomalies."""

from dataclasses import dataclass, replace

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.recovery.stats.adjacent import cell_times
from pfnc_tasks.recovery.stats.scale import high_readings, resolutions
from pfnc_tasks.recovery.stats.windows import last_days
from pfnc_tasks.solver.algorithms import robust_split

LARGEST = 1e3  # in high readings: anything more is as plainly wrong, and would overflow
LARGEST_FITTED = 3.0  # in high readings: a reading is clipped to this before it is fitted
UNDERDISPERSION = 0.7  # of the Poisson standard deviation: dense traffic is steadier than random arrivals
JAM_DIRECTION: dict[Kind, int] = {"speed": -1, "occupancy": 1, "count": 0, "level": 0}
"""The direction in which a jam moves each kind of measure, and may move it far at once."""


@dataclass(frozen=True)
class LowRankFit:
    """Everything is in units of each detector's high reading, so that no detector outweighs the rest."""

    kind: Kind
    readings: Floats
    """The low-rank part stands in where nothing is `known`."""
    known: Mask
    low_rank: Floats
    top: Floats
    """Each detector's high reading."""
    step: Floats
    """Each detector's resolution, such as one vehicle."""
    clock: Floats
    """The time of each of a detector's cells, in slots."""
    iterations: int
    converged: bool

    @classmethod
    def of(cls, values: Floats, kind: Kind, raw: Floats) -> "LowRankFit":
        """`raw` has the readings before any was divided by a factor, and gives the resolution."""
        top, known = high_readings(values), ~np.isnan(values)
        with np.errstate(over="ignore"):
            scaled = np.clip(values / top, -LARGEST, LARGEST).astype(np.float32)
        clipped = np.clip(scaled, -LARGEST_FITTED, LARGEST_FITTED)
        split = robust_split(clipped)
        low_rank = np.nan_to_num(split.low_rank).astype(np.float32)
        readings = np.where(known, scaled, low_rank)
        step = np.minimum(resolutions(raw) / top, 1).astype(np.float32)
        return cls(kind, readings, known, low_rank, top, step, cell_times(clipped), split.iterations, split.converged)

    def last(self, days: int) -> "LowRankFit":
        """The same fit, on the last `days` alone."""
        readings, low_rank = last_days(self.readings, days), last_days(self.low_rank, days)
        known = last_days(self.known, days)
        return replace(self, readings=readings, known=known, low_rank=low_rank, clock=self.clock[-known[0].size :])

    def noise(self, level: Floats) -> Floats:
        """The least standard deviation of a reading at this level: rounding, and for counts the chance of arrivals."""
        if self.kind == "count":
            return UNDERDISPERSION * np.sqrt(self.step * np.maximum(level, 2 * self.step))
        return self.step / 2

    def cleaned(self, suspects: Mask) -> Floats:
        """The readings, with the low-rank part in place of the suspects."""
        return np.where(suspects, self.low_rank, np.clip(self.readings, -LARGEST_FITTED, LARGEST_FITTED))
