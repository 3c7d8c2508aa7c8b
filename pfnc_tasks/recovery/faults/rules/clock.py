"""A detector whose clock is wrong by whole hours.

A day is doubted if its expectation, moved by some hours, leaves under 0.65 of the error, and the misfit is over 1.5
times the usual. It is replaced if that leaves under 0.55, and not much more than a healthy day would. Its own
readings, moved back, then stand in.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.episodes import lasting
from pfnc_tasks.recovery.faults.evidence.comparison import comparison
from pfnc_tasks.recovery.faults.flags import Finding
from pfnc_tasks.recovery.stats.robust import ratio

# Tuned on faults planted in the counts of Münster and Orange County.
SUSPECT_SHARE, PROVEN_SHARE = 0.65, 0.55
UNUSUAL, EXPLAINED = 1.5, 2.5  # times the usual misfit
LEAST_MISFIT = 0.06
FEWEST_HOURS = 0.75  # of those that the detector usually reports


def find(context: Context) -> Iterator[Finding]:
    # Speeds alone cannot tell a wrong clock from a jam that came late.
    if context.lead.kind == "speed" or (found := context.lead.cached(_lags)) is None:
        return
    hours, proven, lag = found
    repaired = _moved_back(context.flags.readings(), lag[:, -context.values.shape[1] :], hours.shape[2])
    yield from lasting(context, Reason.CLOCK, hours, proven, repaired=repaired)


def _lags(context: Context) -> tuple[Mask, Mask, Ints] | None:
    """The hours with a wrong clock, and by (detector, day) whether that is proven and by how many hours it is ahead."""
    if (compared := context.cached(comparison)) is None:
        return None
    model, hours = compared.model, compared.known.shape[2]
    odd = compared.misfit > np.maximum(UNUSUAL * compared.tolerance, LEAST_MISFIT)
    odd &= compared.known.sum(axis=2) >= FEWEST_HOURS * np.isfinite(model.expected).sum(axis=2)
    detector, day = np.nonzero(odd)
    # A clock that is ahead puts the end of the day before into this one. The day after is not known yet.
    around = np.concatenate(
        [model.expected[detector, np.maximum(day - 1, 0)], *[model.expected[detector, day]] * 2], axis=1
    )
    lags = np.arange(-(hours // 2), hours // 2 + 1)
    moved = around[:, hours + np.arange(hours) - lags[:, None]]
    actual = model.hourly[detector, day][:, None]
    errors = np.nansum(np.abs(actual - np.nan_to_num(moved)), axis=2)
    misfits = ratio(errors, compared.expected[detector, day].sum(axis=1, keepdims=True))
    lag, left = np.zeros(odd.shape, dtype=np.int64), np.full(odd.shape, np.inf)
    lag[odd], left[odd] = lags[errors.argmin(axis=1)], misfits.min(axis=1)
    suspect = (lag != 0) & (left < SUSPECT_SHARE * compared.misfit) & (left < 2 * EXPLAINED * compared.tolerance)
    again = np.pad(suspect[:, :-1] & (lag[:, :-1] == lag[:, 1:]), ((0, 0), (1, 0)))
    proven = suspect & (again | (left < PROVEN_SHARE * compared.misfit)) & (left < EXPLAINED * compared.tolerance)
    if not suspect[:, -compared.shape[1] :].any():
        return None
    return np.broadcast_to(suspect[:, :, None], compared.known.shape), proven & compared.witnessed, lag * suspect


def _moved_back(readings: Floats, lag: Ints, hours: int) -> Floats:
    """NaN where the reading that belongs there has not arrived, or is from a day with another lag."""
    detectors, days, slots = readings.shape
    lags = np.repeat(lag, slots, axis=1)
    source = np.arange(days * slots) + lags * slots // hours
    inside = source.clip(0, days * slots - 1)
    usable = (source == inside) & (np.take_along_axis(lags, inside, axis=1) == lags)
    moved = np.take_along_axis(readings.reshape(detectors, -1), inside, axis=1)
    return np.where(usable, moved, np.nan).reshape(readings.shape)
