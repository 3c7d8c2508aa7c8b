"""Feeds that send no row for a step in which nothing passed."""

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats, Ints, Records
from pfnc_tasks.ingest.grid.cadence import USUAL_SECONDS, time_steps
from pfnc_tasks.ingest.grid.rows import Rejection
from pfnc_tasks.ingest.grid.slots import Mark
from pfnc_tasks.ingest.grid.ticks import Ticks

# All are chosen by judgement.
_JITTER = 0.2  # of the grid's step
_ON_GRID = 0.97  # of steps; the rest may be rows that were sent again
_FEWEST_STEPS = 50  # to tell that the grid is coarser than the interval


def sparse_cadences(series: Ints, instants: Ints, count: int, interval: int) -> Floats:
    """The longest step of which nearly all steps are multiples. A busy series may show a finer one of its own."""
    owner, steps = time_steps(series, instants)
    usual = {interval, *(1000 * seconds for seconds in USUAL_SECONDS)}
    coarser = len(steps) >= _FEWEST_STEPS
    grids = [one for one in sorted(usual) if not interval % one or (coarser and not one % interval)]
    cadences, sizes, shared = np.full(count, 1000.0), np.bincount(owner, minlength=count), 1000.0
    for grid in grids:
        fits = np.abs(steps / grid - np.maximum(np.rint(steps / grid), 1)) <= _JITTER
        misfits = np.bincount(owner, ~fits, count)
        cadences[misfits <= np.maximum((1 - _ON_GRID) * sizes, 1)] = grid
        if misfits.sum() <= (1 - _ON_GRID) * len(steps):
            shared = grid
    return cadences.clip(max=shared)


def mark_omitted(rows: Records, grid: Ticks, method: Method, readings: Records) -> None:
    """Mark the slots in which a step has no row. A row that has no count is a gap, and no zero."""
    placed = np.isin(rows["rejection"], (Rejection.NONE, Rejection.NO_VALUE, Rejection.CONFLICT))
    ticks = np.unique(grid.of(rows["series"][placed], rows["time"][placed]))
    shape = (len(readings), grid.day.slots)
    sent = np.bincount(Ticks.cells(ticks[ticks >= 0]), minlength=shape[0] * shape[1]).reshape(shape)
    needed = np.maximum(np.floor(grid.parts[:, None] * np.diff(grid.day.edges) / grid.interval), 1)
    for index, measure in enumerate(method.measures.values()):
        if measure.kind == "count":
            own = readings[:, index]
            blank = sent - own["ticks"]
            own["mark"][(sent < needed) & (blank <= 0)] = Mark.OMITTED
            own["ticks"] = np.where(blank > 0, (needed - blank).clip(0), own["ticks"])
            own["value"][np.isnan(own["value"]) & (own["ticks"] > 0)] = 0
