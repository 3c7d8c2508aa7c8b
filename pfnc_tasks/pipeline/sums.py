"""Make classes add up to their total. Arrays of `CELL`s are by (measure, detector, slot), for one day."""

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats, Mask, Records
from pfnc_tasks.core.reasons import FAULTS, Reason, Status
from pfnc_tasks.pipeline.cells import rounded_outwards

_ROUNDING = 1e-6  # vehicles


def reconcile(cells: Records, trusted: Mask, method: Method) -> None:
    """Change estimates, and readings that contradict the rest, until each `sum_of` holds. `cells` is changed."""
    names = list(method.measures)
    fixed = (trusted | (method.on_fault == "flag")) & (cells["status"] == Status.OBSERVED)
    for name in method.totals():
        members = [names.index(one) for one in (name, *method.measures[name].sum_of)]
        cells[members], balanced = _reconciled(cells[members], fixed[members])
        fixed[members] |= balanced  # a measure that is in two sums is settled by the first


def _reconciled(cells: Records, fixed: Mask) -> tuple[Records, Mask]:
    """The total is the first measure. Also gives the slots that now add up."""
    signs = np.array([-1.0, *[1.0] * (len(cells) - 1)])[:, None, None]
    values, absent = cells["value"].copy(), np.isnan(cells["value"])
    free = (cells["status"] != Status.OBSERVED) & ~fixed
    solvable = absent.sum(axis=0) <= 1
    free &= solvable
    values[absent] = 0

    # A fault of the total that the classes add up to is theirs too.
    agreed = np.abs((signs * cells["raw"]).sum(axis=0)) <= _ROUNDING
    faulty = agreed & free[0] & np.isin(cells["reason"][0], FAULTS) & ~free & ~fixed & ~np.isnan(cells["expected"])
    values[faulty], free = cells["expected"][faulty].clip(0), free | faulty
    cells["reason"] = np.where(faulty, cells["reason"][0], cells["reason"])

    excess = np.where(solvable, values[0] - values[1:].sum(axis=0), 0)
    contradicted = ~free.any(axis=0) & (np.abs(excess) > _ROUNDING)
    free |= contradicted & _culprits(values, cells["expected"], excess, signs, fixed)

    # A total that is kept leaves the rest to the free classes. An estimated one follows them, unless all are estimates.
    kept = np.where(free[1:], 0, values[1:]).sum(axis=0)
    leads = free[1:].any(axis=0) & ~absent[0] & (~free[0] | free[1:].all(axis=0) | absent[1:].any(axis=0))
    weights = np.where(absent.any(axis=0), absent, free * (values.clip(0) + _ROUNDING))[1:]
    others = np.where(free[1:] & (weights == 0), values[1:], 0).sum(axis=0)
    shares = weights / np.maximum(weights.sum(axis=0), _ROUNDING**2)
    values[1:] = np.where(leads & (weights > 0), shares * (values[0] - kept - others).clip(0), values[1:])
    short = solvable & (values[1:].sum(axis=0) - values[0] > _ROUNDING)
    free[0] |= short & ~fixed[0]
    values[0] = np.where(free[0], values[1:].sum(axis=0), values[0])

    _write(cells, values, free, is_exact=(free.sum(axis=0) == 1) & ~(fixed & _is_estimate(cells)).any(axis=0))
    return cells, solvable & (np.abs((signs * values).sum(axis=0)) <= _ROUNDING)


def _is_estimate(cells: Records) -> Mask:
    estimate: Mask = cells["status"] != Status.OBSERVED
    return estimate


def _culprits(values: Floats, expected: Floats, excess: Floats, signs: Floats, fixed: Mask) -> Mask:
    """In each slot, the measure to mend: a dead class, or else the one that mending brings nearest to expectation.

    A class is dead if it is zero in most of the day's slots in which the total exceeds the classes.
    """
    expected = np.where(np.isnan(expected), values, expected).clip(0)
    mended = values + signs * excess
    gains = ((values - expected) ** 2 - (mended - expected) ** 2) / (expected + 1)
    zero = (values == 0) & (excess > _ROUNDING) & (signs > 0)
    dead = zero & (2 * zero.sum(axis=2, keepdims=True) > (excess > _ROUNDING).sum(axis=1, keepdims=True))
    gains = np.where(fixed | (mended < 0) | (~dead & (dead & ~fixed).any(axis=0)), -np.inf, gains)
    culprits: Mask = (np.arange(len(values))[:, None, None] == gains.argmax(axis=0)) & np.isfinite(gains)
    return culprits


def _write(cells: Records, values: Floats, free: Mask, *, is_exact: Mask) -> None:
    """An interval moves with its estimate. A value that follows from readings alone has none to speak of."""
    for name, direction in (("lower", -1), ("upper", 1)):
        width = np.where(is_exact, 0, np.nan_to_num(cells[name] - cells["value"]))
        cells[name][free] = rounded_outwards((values + width).clip(0), direction)[free]
    cells["reason"][free & ~_is_estimate(cells) & ~np.isin(cells["reason"], FAULTS)] = Reason.INCONSISTENT
    cells["status"][free] = np.where(np.isnan(cells["raw"]), Status.IMPUTED, Status.CORRECTED)[free]
    cells["expected"] = np.where(free & np.isnan(cells["expected"]), values, cells["expected"])
    cells["value"][free] = values[free]
