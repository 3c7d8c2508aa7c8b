"""Estimate every gap of one measure."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pfnc_tasks.arrays import Floats
from pfnc_tasks.kinds import Bounds, Kind
from pfnc_tasks.recovery.completion.gaps import gap_kinds, readings_to_hide
from pfnc_tasks.recovery.types import GapKind, HeldOut
from pfnc_tasks.solver.tuning import self_tuned


@dataclass(frozen=True)
class Completion:
    """A completed measure. A detector without one reading is NaN throughout."""

    values: Floats
    """Every reading as given, and an estimate in each gap."""
    expected: Floats
    """The model's value for each cell, readings included."""
    lower: Floats
    """With `upper`, the 90% interval of each estimate. At a reading, both are the reading."""
    upper: Floats
    iterations: int
    converged: bool
    held_out: Mapping[GapKind, HeldOut]


def complete(values: Floats, kind: Kind, bounds: Bounds, *, period: int | None = None) -> Completion:
    """Fill the gaps (NaN) of a (detector, day, slot) tensor. `period` is the number of days in its week."""
    missing = np.isnan(values)
    hidden = readings_to_hide(missing)
    trial = np.where(np.any(list(hidden.values()), axis=0), np.nan, values)
    errors = np.abs(self_tuned(trial, robust=False, rho=None, lam=None, max_iter=None).low_rank - values)
    fit = self_tuned(values, robust=False, rho=None, lam=None, max_iter=None)
    expected = np.where(missing.all(axis=(1, 2), keepdims=True), np.nan, np.clip(fit.low_rank, *bounds))
    width, held_out = np.zeros(values.shape), {}
    for gap, cells in gap_kinds(missing).items():
        if (error := errors[hidden[gap]]).size:
            width[cells] = np.quantile(error, 0.9)
            held_out[gap] = HeldOut(error.size, float(error.mean()), float(np.sqrt(np.mean(error**2))))
    filled, lower, upper = (np.where(missing, np.clip(expected + side * width, *bounds), values) for side in (0, -1, 1))
    return Completion(filled, expected, lower, upper, fit.iterations, fit.converged, held_out)
