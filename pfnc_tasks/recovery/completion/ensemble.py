"""Hide good readings, see how each candidate does on them, and estimate the real gaps accordingly."""

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.recovery.completion.blend import Blend
from pfnc_tasks.recovery.completion.candidates import Candidates
from pfnc_tasks.recovery.completion.estimates import Estimates, scored, widest
from pfnc_tasks.recovery.completion.evidence import Trial, pooled
from pfnc_tasks.recovery.completion.gaps import count_gaps, gap_kinds, readings_to_hide
from pfnc_tasks.recovery.completion.intervals import Intervals
from pfnc_tasks.recovery.completion.similar_days import Calendar
from pfnc_tasks.recovery.types import GapKind
from pfnc_tasks.solver.cores import Cores
from pfnc_tasks.solver.tuning import Fit, TunedAdmm

MOST_FOLDS, FOLD_CELLS = 3, 600_000
"""A small window has few readings to hide at a time, so it is tried again until about this many cells were used."""
FEWEST_HIDDEN, MOST_HIDDEN = 12, 60_000
"""Cells to learn from, for a kind of gap."""
BATCH = 50_000
"""Cells blended at a time, to bound the memory."""


def estimate(values: Floats, calendar: Calendar, cores: Cores) -> Estimates:
    """Every detector and day of `values` has a reading, and their standard deviation is about one."""
    missing = np.isnan(values)
    real = {kind: cells for kind, cells in gap_kinds(missing).items() if cells.any() or kind == "short"}
    trials, fit = _trials(values, list(real), calendar, cores)
    evidence, expected = Candidates(values, ~missing, calendar).evidence(fit.low_rank, missing, cores)
    lower, upper = (np.broadcast_to(side, values.shape).copy() for side in widest(values, ~missing))
    result = Estimates(expected, lower, upper, fit.iterations, fit.converged)
    for kind, cells in real.items():
        own = [trial for its_kind, trial in trials if its_kind == kind]
        lessons = own if _size(own) >= FEWEST_HIDDEN else [trial for _, trial in trials]
        if _size(lessons) < FEWEST_HIDDEN:
            expected[cells] = evidence.estimates[cells[missing], -1]
            continue
        trial = pooled(lessons, MOST_HIDDEN)
        blend = Blend(kind, trial, values.shape[0] * values.shape[1])
        intervals = Intervals(trial, blend(trial.evidence))
        if own:
            result.held_out[kind] = scored(np.concatenate([blend(one.evidence) - one.truth for one in own]))
        rows, places = np.flatnonzero(cells[missing]), np.flatnonzero(cells)
        for first in range(0, len(rows), BATCH):
            batch, where = evidence[rows[first : first + BATCH]], places[first : first + BATCH]
            expected.flat[where] = estimates = blend(batch)
            lower.flat[where], upper.flat[where] = intervals(batch, estimates)
    return result


def _trials(
    values: Floats, kinds: list[GapKind], calendar: Calendar, cores: Cores
) -> tuple[list[tuple[GapKind, Trial]], Fit]:
    """The hidden readings also tune PFNC, whose last run goes on once they are given back."""
    missing = np.isnan(values)
    trials: list[tuple[GapKind, Trial]] = []
    for fold in range(min(max(FOLD_CELLS // values.size, 1), MOST_FOLDS)):
        hidden = readings_to_hide(missing, seed=fold, kinds=kinds)
        probes: Mask = np.logical_or.reduce(list(hidden.values()))
        candidates = Candidates(values, ~missing & ~probes, calendar)
        solver = TunedAdmm(values, probes, cores, start=candidates.start)
        evidence, _ = candidates.evidence(solver.tune(), probes, cores)
        trials += [
            (kind, Trial(evidence[cells[probes]], values[cells], count_gaps(cells, kind)))
            for kind, cells in hidden.items()
            if cells.any()
        ]
    return trials, solver.settle()


def _size(trials: list[Trial]) -> int:
    return sum(len(trial.truth) for trial in trials)
