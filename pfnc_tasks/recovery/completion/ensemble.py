"""Hide good readings, see how each candidate does on them, and estimate the real gaps accordingly."""

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.recovery.completion.candidates import Candidates
from pfnc_tasks.recovery.completion.covariates import Covariates
from pfnc_tasks.recovery.completion.estimates import Estimates, held_out_error, range_interval
from pfnc_tasks.recovery.completion.features import ValidationSet, pooled
from pfnc_tasks.recovery.completion.gaps import count_gaps, gap_kinds, validation_cells
from pfnc_tasks.recovery.completion.intervals import PRIOR_POWERS, Intervals, error_predictors
from pfnc_tasks.recovery.completion.models import Models
from pfnc_tasks.recovery.completion.similar_days import Calendar
from pfnc_tasks.recovery.completion.stacking import Stacking
from pfnc_tasks.recovery.types import GapKind, HeldOut
from pfnc_tasks.solver.cores import Cores
from pfnc_tasks.solver.effort import QUICK, THOROUGH, is_easy
from pfnc_tasks.solver.tuning import Fit, TunedAdmm

DAY_ERROR = 0.95
"""The real error in a whole day, over that in validation, where more days are missing. Fitted on four public sets."""
# The rest are chosen by judgement.
MOST_FOLDS, FOLD_CELLS = 3, 600_000
"""A small window has few readings to hide at a time, so folds are added until about this many cells were used."""
FEWEST_HIDDEN, MOST_HIDDEN = 12, 15_000
"""The size of the validation set of a kind of gap."""
WINDOW_GAPS = 2.0
"""In the held-out error, all the other days weigh as much as this many gaps of the last day."""
MOST_WANTED = 1 / 2
"""If more of the window is wanted, TC-PFNC goes on with all the readings, and the other models start again from it."""
BATCH = 50_000
"""Cells estimated at a time, to bound the memory."""


def estimate(values: Floats, calendar: Calendar, covariates: Covariates, cores: Cores) -> Estimates:
    """Every detector and day of `values` has a reading, and their standard deviation is about one."""
    missing = np.isnan(values)
    real = {kind: cells for kind, cells in gap_kinds(missing).items() if cells.any() or kind == "short"}
    wanted = covariates.wanted or values.shape[1]
    again = not is_easy(missing) or wanted > MOST_WANTED * values.shape[1]
    folds, models, fit = _validation_sets(values, list(real), calendar, covariates, cores, settle=again)
    candidates = Candidates(values, ~missing, calendar, covariates)
    if again:
        models = Models.of(candidates.start, ~missing, fit.low_rank, is_easy(missing), cores)
    else:
        models = models.refined(values, wanted, cores)
    features, expected = candidates.features(models, missing), models.bands.expected
    del candidates, models
    lower, upper = (np.broadcast_to(side, values.shape).copy() for side in range_interval(values, ~missing))
    result = Estimates(expected, lower, upper, fit.iterations, fit.converged)
    detector_days = values.shape[0] * values.shape[1]
    for kind, cells in real.items():
        own = [validation for its_kind, validation in folds if its_kind == kind]
        usable = own if _size(own) >= FEWEST_HIDDEN else [validation for _, validation in folds]
        if _size(usable) < FEWEST_HIDDEN:
            expected[cells] = features.estimates[cells[missing], -1]
            continue
        validation = pooled(usable, MOST_HIDDEN)
        stacking = Stacking(kind, validation, detector_days)
        errors = (validation.truth - stacking.fitted) * (DAY_ERROR if kind == "day" else 1)
        predictors = error_predictors(validation.features, stacking.fitted)
        intervals = Intervals(errors, predictors, PRIOR_POWERS, gaps=validation.gaps)
        if own:
            result.held_out[kind] = _held_out(
                kind, validation if usable is own else pooled(own, MOST_HIDDEN), stacking, detector_days
            )
        rows, places = np.flatnonzero(cells[missing]), np.flatnonzero(cells)
        for first in range(0, len(rows), BATCH):
            batch, where = features[rows[first : first + BATCH]], places[first : first + BATCH]
            expected.flat[where] = estimates = stacking(batch)
            lower.flat[where], upper.flat[where] = intervals(error_predictors(batch, estimates), estimates)
    return result


def _validation_sets(
    values: Floats, kinds: list[GapKind], calendar: Calendar, covariates: Covariates, cores: Cores, *, settle: bool
) -> tuple[list[tuple[GapKind, ValidationSet]], Models, Fit]:
    """The hidden readings also tune PFNC. The last fold's models are returned, and its PFNC fit.

    With `settle`, that fit has gone on with all the readings.
    """
    missing = np.isnan(values)
    last_day = np.zeros_like(missing)
    last_day[:, -1] = True
    folds: list[tuple[GapKind, ValidationSet]] = []
    easy, count = is_easy(missing), min(max(FOLD_CELLS // values.size, 1), MOST_FOLDS)
    for fold in range(count):
        hidden = validation_cells(missing, kinds, seed=fold)
        probes: Mask = np.logical_or.reduce(list(hidden.values()))
        candidates = Candidates(values, ~missing & ~probes, calendar, covariates)
        solver = TunedAdmm(values, probes, cores, effort=QUICK if easy else THOROUGH, start=candidates.start)
        tuned = solver.tune()
        fit = solver.settle() if settle and fold == count - 1 else Fit(tuned, np.zeros(0), solver.iterations, True)
        del solver  # its iterates would add a quarter to the peak of memory that follows
        models = Models.of(candidates.start, ~missing & ~probes, tuned, easy, cores)
        features = candidates.features(models, probes)
        folds += [
            (kind, ValidationSet(features[cells[probes]], values[cells], count_gaps(cells, kind), last_day[cells]))
            for kind, cells in hidden.items()
            if cells.any()
        ]
    return folds, models, fit


def _held_out(kind: GapKind, validation: ValidationSet, stacking: Stacking, detector_days: int) -> HeldOut:
    """The error on the last day, from weights fitted on the other days. Their error counts too if it has few gaps."""
    last_day, weights = validation.last_day, None
    if (~last_day).sum() >= FEWEST_HIDDEN and last_day.any():
        stacking = Stacking(kind, validation[~last_day], detector_days)
        weights = np.where(last_day, validation.gaps / len(last_day), WINDOW_GAPS / (~last_day).sum())
    return held_out_error(stacking(validation.features) - validation.truth, weights)


def _size(folds: list[ValidationSet]) -> int:
    return sum(len(validation.truth) for validation in folds)
