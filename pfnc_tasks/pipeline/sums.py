"""Move estimates until declared sums hold. No reading that the verdict kept is changed."""

from collections.abc import Sequence

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats, Ints, Mask, Records
from pfnc_tasks.core.reasons import Status
from pfnc_tasks.pipeline.cells import rounded_outwards
from pfnc_tasks.recovery.rules.sums import ROUNDING


def reconcile(cells: Records, detector_sums: Sequence[Ints], method: Method) -> None:
    """`cells` are by (measure, detector, slot), and are changed. `detector_sums` is as in `Axes`."""
    names, fixed = list(method.measures), cells["status"] == Status.OBSERVED
    counts = [index for index, measure in enumerate(method.measures.values()) if measure.kind == "count"]
    classes = [[names.index(one) for one in (name, *method.measures[name].sum_of)] for name in method.totals()]
    places: list[tuple[Ints, ...]] = [(np.array(members),) for members in classes]
    places += [(np.array([counts]), one[:, None]) for one in detector_sums if counts]
    for members in places:
        cells[members], balanced = _reconciled(cells[members], fixed[members])
        fixed[members] |= balanced  # what is in two sums is settled by the first


def _reconciled(cells: Records, fixed: Mask) -> tuple[Records, Mask]:
    """The total is first along the first axis. Also gives the slots that now add up."""
    values, absent = cells["value"].copy(), np.isnan(cells["value"])
    solvable = absent.sum(axis=0) <= 1
    free = ~fixed & solvable
    values[absent] = 0

    # A total that is kept leaves the rest to the free parts. An estimated one follows them, unless all are estimates.
    kept = np.where(free[1:], 0, values[1:]).sum(axis=0)
    leads = free[1:].any(axis=0) & ~absent[0] & (~free[0] | free[1:].all(axis=0) | absent[1:].any(axis=0))
    weights = np.where(absent.any(axis=0), absent, free * (values.clip(0) + ROUNDING))[1:]
    others = np.where(free[1:] & (weights == 0), values[1:], 0).sum(axis=0)
    shares = weights / np.maximum(weights.sum(axis=0), ROUNDING**2)
    values[1:] = np.where(leads & (weights > 0), shares * (values[0] - kept - others).clip(0), values[1:])
    values[0] = np.where(free[0], values[1:].sum(axis=0), values[0])

    settled = (fixed & (cells["status"] != Status.OBSERVED)).any(axis=0)
    _write(cells, values, free, is_exact=(free.sum(axis=0) == 1) & ~settled)
    return cells, solvable & (np.abs(values[0] - values[1:].sum(axis=0)) <= ROUNDING)


def _write(cells: Records, values: Floats, free: Mask, *, is_exact: Mask) -> None:
    """An interval moves with its estimate. A value that follows from readings alone has none to speak of."""
    for name, direction in (("lower", -1), ("upper", 1)):
        width = np.where(is_exact, 0, np.nan_to_num(cells[name] - cells["value"]))
        cells[name][free] = rounded_outwards((values + width).clip(0), direction)[free]
    cells["status"][free] = np.where(np.isnan(cells["raw"]), Status.IMPUTED, Status.CORRECTED)[free]
    cells["expected"] = np.where(free & np.isnan(cells["expected"]), values, cells["expected"])
    cells["value"][free] = values[free]
