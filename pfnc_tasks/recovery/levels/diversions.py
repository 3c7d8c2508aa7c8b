"""Vehicles that are missing at one detector and turn up at another.

Let r be the residuals of a detector whose level has shifted, and s those of one or two others that have shifted the
other way, over the first and the latest days of the shift. A diversion is *possible* if Σ |r + s| < 0.45 Σ (|r| + |s|),
r + s is not much noisier than healthy residuals, and s made up for r from the first day on but not before. It is
*clear* if, beyond that, the others' shift is significant in itself, and began within hours of it.
"""

from dataclasses import dataclass, replace

import numpy as np

from pfnc_tasks.core.arrays import Mask
from pfnc_tasks.core.runs import ages
from pfnc_tasks.recovery.levels.shifts import LEANING_SIGMAS, Shifts
from pfnc_tasks.recovery.reference.places import within_reach
from pfnc_tasks.recovery.reference.reference import Reference
from pfnc_tasks.recovery.types import Axes

# Tuned on faults and diversions planted in the counts of Münster and Orange County.
SHARE_LEFT, CLEAR_SHARE_LEFT = 0.45, 0.2
NOISE, CLEAR_NOISE = 2.5, 1.3  # times the usual misfit of those detectors
NOISE_SHARE = 0.1  # of the vehicles that moved, on top of that: some take yet another way
TAKEN = 0.5  # the share of the vehicles that the others must account for, and must not before the shift
SOON = 0.25  # of a day's traffic: within this, the others must have shifted too
LEAST_SIGMAS, CLEAR_SIGMAS = 2.0, 4.0
MOST_PARTNERS = 2


@dataclass(frozen=True, order=True)
class _Match:
    unclear: bool
    share_left: float
    detectors: tuple[int, ...]
    """The one that was tested, and then its partners."""


def find_diversions(reference: Reference, found: Shifts, free: Mask, axes: Axes) -> tuple[Mask, Mask]:
    """In the window: the hours of clear diversions, and the days of possible ones. Only `free` days take part."""
    reference, found = _with_shortfalls(reference, found)
    clear, possible = np.zeros_like(found.hours), np.zeros_like(found.suspect)
    falls, rises = (
        ages(found.suspect & (sign * found.size > 0), (sign * found.sigmas > LEANING_SIGMAS / 2) | reference.absent)
        for sign in (-1, 1)
    )
    age = np.where(found.size > 0, rises, falls)
    for day in range(age.shape[1])[reference.window]:
        matches = (
            _match(reference, found, within_reach(axes, one, len(age)) & free[:, day], one, day, age[one, day])
            for one in map(int, np.flatnonzero(found.suspect[:, day] & free[:, day]))
        )
        # A vehicle turns up in one place only, so the best matches choose their partners first.
        for match in sorted(filter(None, matches)):
            rows = list(match.detectors)
            if not clear[rows, day].any():
                possible[rows, day] = True
                clear[rows, day] = found.hours[rows[0], day] & (not match.unclear)
    return clear, possible


def _with_shortfalls(reference: Reference, found: Shifts) -> tuple[Reference, Shifts]:
    """The reference has those divided out, but the vehicles that one direction lacks may have turned up too."""
    sizes = reference.years.sites.sizes[:, reference.span.year]
    if not (low := sizes < 0).any():
        return reference, found
    sigmas, hours = np.where(low, -2 * CLEAR_SIGMAS, found.sigmas), found.hours | low[:, :, None]
    found = replace(found, size=found.size + sizes, sigmas=sigmas, hours=hours, suspect=found.suspect | low)
    return replace(reference, actual=reference.actual * np.exp(sizes)[:, :, None]), found


def _match(reference: Reference, found: Shifts, near: Mask, one: int, day: int, age: int) -> _Match | None:
    first = day - age
    sigmas = found.sigmas[:, day] * reference.disturbance[day]
    others = np.flatnonzero(near & (-np.sign(found.size[one, day]) * sigmas > LEAST_SIGMAS))
    days = np.unique(np.r_[max(first - 2, 0) : min(first + 2, day), max(day - 2, first) : day + 1])
    rows, known = np.r_[one, others], reference.known[one, days]
    expected = (reference.expected[np.ix_(rows, days)] * known).reshape(len(rows), -1)
    residuals = (reference.actual[np.ix_(rows, days)] * known).reshape(len(rows), -1) - expected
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
    noise = reference.tolerance[rows, day] * expected[:, shifted].sum(axis=1)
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
