"""Find the interval of a source whose settings are not known yet."""

from datetime import timedelta
from typing import NamedTuple

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints
from pfnc_tasks.ingest.grid.cadence import USUAL_SECONDS, measure_cadences, time_steps

# These are chosen by judgement.
_JITTER = 0.1  # of a step that is still the usual one
_REGULAR = 0.7  # the share of a series' steps that are the usual one, above which it merely has gaps
_ON_GRID = 0.95  # the share of steps that are multiples of the grid's, to allow for a clock that was reset
_FINEST_GRID = 10  # seconds; a finer one is only the resolution of the clock
_SURE_GRID = 300  # seconds; times that are merely rounded to the minute are not multiples of it
_FEWEST_STEPS = 10


class Spacing(NamedTuple):
    step: timedelta | None
    """The time between readings, or the step of the grid that they lie on. None if no series has two."""
    is_sparse: bool = False
    """Most slots have no row."""

    def reading_length(self, interval: timedelta | None) -> timedelta | None:
        """The time that one reading covers, given the operator's `interval`, if any."""
        is_finer = self.step and interval and self.step < interval and not interval % self.step
        return self.step if is_finer else interval or self.step

    def cadence(self, interval: timedelta | None) -> timedelta | None:
        """`source.cadence`, where cleaning needs it to tell readings that are finer or sparse from coarse ones."""
        length = self.reading_length(interval)
        differs = interval and self.step and (self.step > interval or length != interval)
        return length if self.is_sparse or differs else None


def find_spacing(series: Ints, instants: Ints) -> Spacing:
    """Each row's detector is given as a code from 0, and its time in milliseconds."""
    cadences = measure_cadences(series, instants, int(series.max(initial=0)) + 1, fewest_steps=1)
    if np.isnan(cadences).all():
        return Spacing(None)
    seconds = np.nanmedian(cadences) / 1000
    usual = min(USUAL_SECONDS, key=lambda choice: abs(np.log(choice / seconds)))
    grid = _sparse_grid(series, instants, cadences, usual)
    return Spacing(timedelta(seconds=grid or usual), is_sparse=grid is not None)


def _sparse_grid(series: Ints, instants: Ints, cadences: Floats, longest: int) -> int | None:
    """Where most series are irregular: the longest step in seconds of which nearly all their steps are multiples."""
    owner, steps = time_steps(series, instants)
    is_usual, counts = np.abs(steps - cadences[owner]) <= _JITTER * cadences[owner], np.bincount(owner)
    regularity = np.bincount(owner, is_usual)[counts > 0] / counts[counts > 0]
    if len(steps) < _FEWEST_STEPS or np.median(regularity) > _REGULAR:
        return None
    grids = (grid for grid in reversed(USUAL_SECONDS) if _FINEST_GRID <= grid <= longest)
    grid = next((grid for grid in grids if np.mean(steps % (1000 * grid) == 0) >= _ON_GRID), None)
    return grid if grid and (grid >= _SURE_GRID or np.mean(steps == 1000 * grid) > 1 - _ON_GRID) else None
