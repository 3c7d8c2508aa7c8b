"""Estimate every gap of one measure."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints
from pfnc_tasks.core.kinds import Bounds, Kind
from pfnc_tasks.errors import DataError
from pfnc_tasks.recovery.completion.covariates import Covariates
from pfnc_tasks.recovery.completion.empty import with_empty_days, with_empty_slots
from pfnc_tasks.recovery.completion.ensemble import estimate
from pfnc_tasks.recovery.completion.estimates import Estimates
from pfnc_tasks.recovery.completion.gaps import measured_slots
from pfnc_tasks.recovery.completion.similar_days import Calendar
from pfnc_tasks.recovery.types import GapKind, HeldOut
from pfnc_tasks.solver.cores import cores_for

LARGEST = float(np.finfo(np.float64).max)


@dataclass(frozen=True)
class Completion:
    """A completed measure. A detector without one reading is NaN throughout."""

    values: Floats
    """Every reading as given, and an estimate in each gap."""
    expected: Floats
    """The estimate in a gap. At a reading, what all the other readings suggest for it."""
    lower: Floats
    """With `upper`, the 90% interval of each estimate. At a reading, both are the reading."""
    upper: Floats
    iterations: int
    converged: bool
    held_out: Mapping[GapKind, HeldOut]
    """For short gaps, and for each other kind that the window has, if it has readings to spare."""


def complete(
    values: Floats, kind: Kind, bounds: Bounds, *, period: int | None = None, covariates: Covariates | None = None
) -> Completion:
    """Fill the gaps (NaN) of a (detector, day, slot) tensor. `period` is the number of days in its week.

    Every `kind` gets the same models: hidden readings show which of them suit it.
    """
    if period is not None and period < 1:
        raise DataError(f"The period is {period!r} days. Give 1 or more, such as 7 for a week, or leave it out.")
    observed = np.isfinite(values)
    if not observed.any():
        filled, expected, lower, upper = np.full((4, *values.shape), np.nan)
        return Completion(filled, expected, lower, upper, 0, True, {})
    reporting = np.asarray(observed.any(axis=(1, 2)))
    covariates = (covariates or Covariates()).part(reporting, 0)
    scale = _Scale.of(values[observed])
    found = _estimates(scale.standard(np.where(observed, values, np.nan)[reporting]), period, covariates)
    expected, lower, upper = (np.full(values.shape, np.nan) for _ in range(3))
    for result, standard in ((expected, found.expected), (lower, found.lower), (upper, found.upper)):
        result[reporting] = scale.original(standard)
        np.clip(result, max(bounds.low, -LARGEST), min(bounds.high, LARGEST), out=result)
    np.minimum(lower, expected, out=lower)
    np.maximum(upper, expected, out=upper)
    np.copyto(lower, values, where=observed)
    np.copyto(upper, values, where=observed)
    held_out = {
        gap: HeldOut(error.readings, scale.size(error.mae), scale.size(error.rmse))
        for gap, error in found.held_out.items()
    }
    filled = np.where(observed, values, expected)
    return Completion(filled, expected, lower, upper, found.iterations, found.converged, held_out)


def revise(completion: Completion, bounds: Bounds, cells: Ints, found: Floats) -> None:
    """Put new estimates into gaps, given by flat index. `found` has the estimates, lower bounds and upper bounds."""
    finite = np.isfinite(found).all(axis=0)
    cells, (estimate, lower, upper) = cells[finite], np.clip(found[:, finite], *bounds)
    completion.values.flat[cells] = completion.expected.flat[cells] = estimate
    completion.lower.flat[cells], completion.upper.flat[cells] = np.fmin(lower, estimate), np.fmax(upper, estimate)


def _estimates(values: Floats, period: int | None, covariates: Covariates) -> Estimates:
    observed = ~np.isnan(values)
    days, slots = np.asarray(observed.any(axis=(0, 2))), measured_slots(observed)
    measured = values.compress(slots, axis=2)
    covariates = covariates.part(days, 1).part(slots, 2)
    with cores_for(values.size) as cores:
        found = estimate(measured.compress(days, axis=1), Calendar(np.flatnonzero(days), period), covariates, cores)
        found = with_empty_slots(with_empty_days(found, measured, days, period), values, slots)
    # Keep estimates within one range of the detector's own range, so that a closed lane stays at zero.
    low, high = (extreme(values, axis=(1, 2), keepdims=True) for extreme in (np.nanmin, np.nanmax))
    margin = np.where(observed.sum(axis=(1, 2), keepdims=True) >= slots.sum(), high - low, np.inf)
    np.clip(found.expected, low - margin, high + margin, out=found.expected)
    return found


@dataclass(frozen=True)
class _Scale:
    """To and from float32 values that start at zero and have a standard deviation of one, whatever the units."""

    power: int
    """Of two, taken out first and exactly, so that no square overflows."""
    lowest: float
    spread: float

    @classmethod
    def of(cls, readings: Floats) -> "_Scale":
        power = int(np.frexp(np.abs(readings).max())[1])
        small = np.ldexp(readings, -power)
        return cls(power, float(small.min()), float(np.std(small - small.min())))

    def standard(self, values: Floats) -> Floats:
        return np.asarray((np.ldexp(values, -self.power) - self.lowest) / (self.spread or 1), np.float32)

    def original(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):  # the caller clips
            result = np.multiply(values, self.spread, dtype=np.float64)
            result += self.lowest
            return np.asarray(np.ldexp(result, self.power, out=result))

    def size(self, error: float) -> float:
        with np.errstate(over="ignore"):
            return float(np.ldexp(error * self.spread, self.power))
