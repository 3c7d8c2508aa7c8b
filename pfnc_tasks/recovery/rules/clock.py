"""A detector whose clock is wrong by whole hours.

A day is doubted if its expectation, moved by some hours, leaves under 0.65 of the error, and the misfit is over 1.5
times the usual. It is replaced if that leaves under 0.55, and not much more than a healthy day would. Its own
readings, moved back, then stand in.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import HOURS
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.reference.reference import Reference
from pfnc_tasks.recovery.rules.claiming import Figure, by_day
from pfnc_tasks.recovery.stats.robust import ratio
from pfnc_tasks.recovery.verdict.claims import MISFITS, Claim

# Tuned on faults planted in the counts of Münster and Orange County.
SUSPECT_SHARE, PROVEN_SHARE = 0.65, 0.55
UNUSUAL, EXPLAINED = 1.5, 2.5  # times the usual misfit
LEAST_MISFIT = 0.06
FEWEST_HOURS = 0.75  # of those that the detector usually reports


def find(evidence: Evidence) -> Iterator[Claim]:
    # Speeds alone cannot tell a wrong clock from a jam that came late.
    if not evidence.leads or (reference := evidence.reference) is None:
        return
    proven, lag, share = _lags(reference)
    lag, hours = lag[:, reference.window], reference.known.shape[2]
    for one in evidence.measures_led if lag.any() else ():
        moved = _moved_back(one.readings, lag, hours)
        cells = reference.in_window(lag != 0)
        figures = {"hours": Figure(lag * (HOURS / hours)), "share_left": Figure(share, PROVEN_SHARE)}
        for claim in by_day(one, reference, cells, Reason.CLOCK, proven, **figures):
            yield replace(claim, explains=MISFITS, repaired=moved[claim.detector].take(claim.cells))


def _lags(reference: Reference) -> tuple[Mask, Ints, Floats]:
    """By (detector, day): whether a wrong clock is proven, the hours by which it seems ahead, and the share left."""
    model, hours = reference.model, reference.known.shape[2]
    odd = reference.misfit > np.maximum(UNUSUAL * reference.tolerance, LEAST_MISFIT)
    odd &= reference.known.sum(axis=2) >= FEWEST_HOURS * np.isfinite(model.expected).sum(axis=2)
    odd[:, : max(reference.window.start - 1, 0)] = odd[:, reference.window.stop :] = False
    detector, day = np.nonzero(odd)
    # A clock that is ahead puts the end of the day before into this one. The day after is not known yet.
    around = np.concatenate(
        [model.expected[detector, np.maximum(day - 1, 0)], *[model.expected[detector, day]] * 2], axis=1
    )
    lags = np.arange(-(hours // 2), hours // 2 + 1)
    moved = around[:, hours + np.arange(hours) - lags[:, None]]
    actual = model.hourly[detector, day][:, None]
    errors = np.nan_to_num(np.abs(actual - np.nan_to_num(moved)))
    # One wild hour must not spoil the fit, so the worst counts for no more than the next.
    errors = np.minimum(errors, np.sort(errors, axis=2)[:, :, -min(2, hours), None]).sum(axis=2)
    misfits = ratio(errors, reference.expected[detector, day].sum(axis=1, keepdims=True))
    lag, left = np.zeros(odd.shape, dtype=np.int64), np.full(odd.shape, np.inf)
    lag[odd], left[odd] = lags[errors.argmin(axis=1)], misfits.min(axis=1)
    unmoved = np.zeros(odd.shape)
    unmoved[odd] = misfits[:, hours // 2]
    suspect = (lag != 0) & (left < SUSPECT_SHARE * unmoved) & (left < 2 * EXPLAINED * reference.tolerance)
    again = np.pad(suspect[:, :-1] & (lag[:, :-1] == lag[:, 1:]), ((0, 0), (1, 0)))
    proven = suspect & (again | (left < PROVEN_SHARE * unmoved)) & (left < EXPLAINED * reference.tolerance)
    return proven & reference.witnessed, lag * suspect, ratio(left, unmoved)


def _moved_back(readings: Floats, lag: Ints, hours: int) -> Floats:
    """NaN where the reading that belongs there has not arrived, or is from a day with another lag."""
    detectors, days, slots = readings.shape
    lags = np.repeat(lag, slots, axis=1)
    source = np.arange(days * slots) + lags * slots // hours
    inside = source.clip(0, days * slots - 1)
    usable = (source == inside) & (np.take_along_axis(lags, inside, axis=1) == lags)
    moved = np.take_along_axis(readings.reshape(detectors, -1), inside, axis=1)
    return np.where(usable, moved, np.nan).reshape(readings.shape)
