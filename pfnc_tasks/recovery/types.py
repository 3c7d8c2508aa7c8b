"""What goes into a recovery, and what comes out. Every array is (detector, day, slot of day)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.kinds import Bounds, Kind
from pfnc_tasks.core.reasons import REASON_NAMES

GapKind = Literal["short", "day", "network"]


@dataclass(frozen=True)
class Measure:
    """One measure's readings. NaN is a gap."""

    values: Floats
    kind: Kind
    bounds: Bounds
    trusted: Mask | None = None
    """Readings that must never be replaced."""


@dataclass(frozen=True)
class HeldOut:
    """The error on good readings that were hidden and estimated."""

    readings: int
    mae: float
    rmse: float


@dataclass(frozen=True)
class Recovery:
    """A recovered measure. A detector without one good reading is NaN: there is no basis for an estimate."""

    values: Floats
    """Good readings unchanged, the rest estimated."""
    faulty: Mask
    """Observed readings that were replaced."""
    lower: Floats
    """With `upper`, the 90% interval of each estimate. At a good reading, both are the reading."""
    upper: Floats
    expected: Floats
    """The model's value for each cell, good readings included."""
    score: Floats
    """How anomalous each reading is, in robust standard deviations from `expected`. Zero in a gap."""
    iterations: int
    converged: bool
    codes: Ints
    """Internal: a `Reason` for each cell. A speed that is absent where no vehicle passed has none: it is no gap."""
    held_out: Mapping[GapKind, HeldOut]
    """Internal: the error by kind of gap, for the report."""

    @property
    def reason(self) -> NDArray[np.object_]:
        """Each cell's reason as the output table words it, or None for an ordinary reading."""
        return np.array(REASON_NAMES, dtype=object)[self.codes]
