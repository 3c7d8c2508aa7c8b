"""Vehicles that are missing at one detector and turn up at another.

Let r be the residuals of a detector whose level has shifted, and s those of one or two others that have shifted the
other way, over the first and the latest days of the shift. A diversion is *possible* if Σ |r + s| < 0.45 Σ (|r| + |s|),
r + s is not much noisier than healthy residuals, and s made up for r from the first day on but not before. It is
*clear* if, beyond that, the others' shift is significant in itself, and began within hours of it.
"""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Mask
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.evidence.pairs import within_reach
from pfnc_tasks.recovery.faults.evidence.shifts import Shifts, shifts

# Tuned on faults and diversions planted in the counts of Münster and Orange County.
SHARE_LEFT, CLEAR_SHARE_LEFT = 0.45, 0.2
NOISE, CLEAR_NOISE = 2.5, 1.3  # times the usual misfit of those detectors
NOISE_SHARE = 0.1  # of the vehicles that moved, on top of that: some take yet another way
TAKEN = 0.5  # the share of the vehicles that the others must account for, and must not before the shift
SOON = 0.25  # of a day's traffic: within this, the others must have shifted too
LEAST_SIGMAS, CLEAR_SIGMAS = 2.0, 4.0
MOST_PARTNERS = 2


@dataclass(frozen=True)
class Diversions:
    clear: Mask
    """By (detector, day, hour)."""
    possible: Mask
    """By (detector, day)."""


@dataclass(frozen=True, order=True)
class _Match:
    unclear: bool
    share_left: float
    detectors: tuple[int, ...]
    """The one that was tested, and then its partners."""


def diversions(context: Context) -> Diversions:
    """Those of the window's days, as the count shows them. Without a count there are none. It needs dates."""
    count = context.lead
    if count is not context:
        return count.cached(diversions)
    found = context.cached(shifts)
    if found is None:
        return Diversions(np.zeros((1, 1, 1), dtype=bool), np.zeros((1, 1), dtype=bool))
    clear, possible = np.zeros_like(found.hours), np.zeros_like(found.suspect)
    if context.kind != "count":
        return Diversions(clear, possible)
    age = found.age(found.suspect)
    free = np.asarray(~context.flags.faulty.all(axis=2, where=~np.isnan(context.values)))
    for day in range(-context.values.shape[1], 0):
        tested = np.flatnonzero(found.suspect[:, day] & free[:, day])
        matches = (
            _match(
                found, within_reach(context.axes, one, len(age)) & free[:, day], one, age.shape[1] + day, age[one, day]
            )
            for one in map(int, tested)
        )
        # A vehicle turns up in one place only, so the best matches choose their partners first.
        for match in sorted(filter(None, matches)):
            rows = list(match.detectors)
            if not clear[rows, day].any():
                possible[rows, day] = True
                clear[rows, day] = found.hours[rows[0], day] & (not match.unclear)
    return Diversions(clear, possible)


def _match(found: Shifts, near: Mask, one: int, day: int, age: int) -> _Match | None:
    compared, first = found.compared, day - age
    sigmas = found.sigmas[:, day] * compared.disturbance[day]
    others = np.flatnonzero(near & (-np.sign(found.size[one, day]) * sigmas > LEAST_SIGMAS))
    days = np.unique(np.r_[max(first - 2, 0) : min(first + 2, day), max(day - 2, first) : day + 1])
    rows, known = np.r_[one, others], compared.known[one, days]
    expected = (compared.expected[np.ix_(rows, days)] * known).reshape(len(rows), -1)
    residuals = (compared.actual[np.ix_(rows, days)] * known).reshape(len(rows), -1) - expected
    shifted = (found.hours[one, days] & (days >= first)[:, None]).ravel()
    # Stretches of time, measured in days' worth of this detector's traffic since the shift began.
    elapsed = np.cumsum(expected[0]) / (expected[0].sum() / len(days))
    elapsed -= elapsed[shifted.argmax()]
    latest = shifted & (np.repeat(days, known.shape[1]) == day)
    stretches = (
        latest,
        shifted & (elapsed < 1),
        elapsed < 0,
        shifted & (elapsed < SOON),
        (elapsed < 0) & (elapsed > -SOON),
    )
    own, rate = residuals[0], residuals[0, shifted].sum() / expected[0, shifted].sum()
    noise = compared.tolerance[rows, day] * expected[:, shifted].sum(axis=1)
    theirs, chosen, moved = np.zeros_like(own), [0], np.abs(own[shifted]).sum()
    while len(chosen) <= min(MOST_PARTNERS, len(others)):
        left = np.abs(own + theirs + residuals)[:, shifted].sum(axis=1)
        left[chosen] = np.inf
        chosen.append(int(left.argmin()))
        theirs += residuals[chosen[-1]]
        # Two partners fit by chance more easily than one.
        share_left = left.min() / (moved + np.abs(theirs[shifted]).sum()) * np.sqrt(len(chosen) - 1)
        noisiness = (left.min() - NOISE_SHARE * moved) / np.linalg.norm(noise[chosen])
        taken = [-theirs[part].sum() / (rate * expected[0, part].sum() + 1e-9) for part in stretches]
        lately, at_first, before, just_after, just_before = taken
        if share_left < SHARE_LEFT and noisiness < NOISE and min(lately, at_first) > TAKEN > before:
            clear = share_left < CLEAR_SHARE_LEFT and noisiness < CLEAR_NOISE and just_after > TAKEN > just_before
            clear &= np.abs(found.sigmas[rows[chosen], day]).min() > CLEAR_SIGMAS
            return _Match(not clear, share_left, tuple(rows[chosen]))
    return None
