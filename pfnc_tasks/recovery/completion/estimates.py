"""A tensor's estimates as they pass between the stages of completion."""

from dataclasses import dataclass, field

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.recovery.types import GapKind, HeldOut


@dataclass(frozen=True)
class Estimates:
    expected: Floats
    lower: Floats
    upper: Floats
    iterations: int = 0
    converged: bool = True
    held_out: dict[GapKind, HeldOut] = field(default_factory=dict)


def held_out_error(errors: Floats, weights: Floats | None = None) -> HeldOut:
    absolute, squared = (np.average(sizes, weights=weights) for sizes in (np.abs(errors), errors**2))
    return HeldOut(errors.size, float(absolute), float(np.sqrt(squared)))


def range_interval(values: Floats, observed: Mask) -> tuple[Floats, Floats]:
    """The interval where no error could be measured: the range of the detector's readings, and more if they are few."""
    low, high = (extreme(values, axis=(1, 2), keepdims=True) for extreme in (np.nanmin, np.nanmax))
    margin = (high.max() - low.min()) / observed.sum(axis=(1, 2), keepdims=True, dtype=values.dtype)
    return low - margin, high + margin
