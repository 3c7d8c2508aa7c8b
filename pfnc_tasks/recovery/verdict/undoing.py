"""What the readings say once the claims on them are undone. Arrays are (detector, day, slot)."""

from collections.abc import Iterable

import numpy as np

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.recovery.verdict.decide import Ruling, Verdict
from pfnc_tasks.recovery.verdict.table import Outcome

LARGEST_UNDONE = 5.0  # by judgement: dividing by a more extreme factor would give mostly noise


def level_of(rulings: Iterable[Ruling], shape: tuple[int, ...]) -> Floats:
    """The product of these rulings' factors in each cell."""
    level = np.ones(shape, dtype=np.float32)
    for ruling in rulings:
        if ruling.claim.factor is not None:
            level[ruling.claim.detector].ravel()[ruling.cells] *= ruling.claim.factor
    return level


def undone(values: Floats, verdict: Verdict, level: Floats) -> Floats:
    """The readings, repaired and divided by `level`. NaN where a claim replaces or explains them with no undo."""
    result = values.copy()
    for ruling in verdict.rulings:
        claim, cells, replaced = ruling.claim, ruling.cells, ruling.outcome is Outcome.REPLACE
        if claim.factor is not None and ruling.outcome:
            result[claim.detector].put(cells, values[claim.detector].take(cells))
        elif claim.repaired is not None and replaced:
            result[claim.detector].put(cells, claim.repaired[claim.cells.searchsorted(cells)])
        elif replaced or (claim.explains and ruling.outcome):
            result[claim.detector].put(cells, np.nan)
    result[np.isnan(values) | (level < 1 / LARGEST_UNDONE) | (level > LARGEST_UNDONE)] = np.nan
    with np.errstate(over="ignore"):
        result /= level
    return result
