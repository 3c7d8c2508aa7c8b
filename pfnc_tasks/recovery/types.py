"""What goes into a recovery, and what comes out. Every array is (detector, day, slot of day)."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

from pfnc_tasks.arrays import Floats, Ints, Mask
from pfnc_tasks.kinds import Bounds, Kind

GapKind = Literal["short", "day", "network"]


class Reason(IntEnum):
    """Why a cell is not an ordinary reading. The output's `reason` is the name in lower case."""

    NONE = 0
    GAP = 1
    OUT_OF_RANGE = 2
    SPIKE = 3
    STUCK = 4
    ZEROS = 5
    GAIN = 6
    INCONSISTENT = 7
    MANUAL = 8
    EVENT = 9


FAULTS = (Reason.OUT_OF_RANGE, Reason.SPIKE, Reason.STUCK, Reason.ZEROS, Reason.GAIN, Reason.INCONSISTENT)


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
    # The pipeline's own fields, which are no part of the public interface.
    _reasons: Ints
    """A `Reason` for each cell. A speed that is absent where no vehicle passed has none: it is not a gap."""
    _held_out: Mapping[GapKind, HeldOut]
