"""The days from which a detector's normal may be learnt, and when a lasting change becomes the new normal."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import WEEK
from pfnc_tasks.recovery.reference.daily import (
    MODE_WIDTH,
    daily_peers,
    day_levels,
    network_level,
    peer_levels,
    support_of,
)
from pfnc_tasks.recovery.reference.day_types import DayTypes
from pfnc_tasks.recovery.reference.peers import Peers
from pfnc_tasks.recovery.stats.robust import median, quantile, sigma

# A change of level that lasts this many days is the new normal. Chosen by judgement.
FALL_NORMAL_DAYS = 180  # most repairs are made within half a year
RISE_NORMAL_DAYS = 90  # sooner, since a rise is often itself the repair of a fault

# A normal day's level is within four robust standard deviations of the centre, and these bounds on that distance.
# They were tuned on the car and bicycle counts of Münster.
SIGMAS, NARROWEST, WIDEST = 4.0, 0.15, 0.35
LEAST_SIGMAS = 3.0  # a restless detector gets this many, even beyond those bounds
# The rest were chosen by judgement.
DEAD = 0.1  # of the detector's upper decile of daily means: such a day is no candidate for the normal
LEAST_SUPPORT = 0.3  # the share of the days from which a level is common
FIRST_DAYS = 14  # that show a detector's first level
RECURRING = 3  # spells
FEWEST_FIRST_DAYS = 5  # at a higher level, for it to be the normal although a lower one has lasted longer
SETTLED_DAYS = 4  # at the old level, which end the search for the start of a change
FEWEST_HOLIDAYS = 3  # for their median to ignore a faulty one
PASSES = 3


@dataclass(frozen=True)
class Normal:
    days: Mask
    """By (detector, day)."""
    rebase: Floats
    """By (detector, day): the factor that brings a day of an earlier normal to the present one. Otherwise 1."""
    network: Floats
    """By day: the factor by which the whole network's traffic differs from the usual for that type of day."""
    types: DayTypes
    peers: Peers

    @classmethod
    def of(cls, hourly: Floats, types: DayTypes, vouched: Mask, barred: Mask, now: int) -> "Normal":
        """The normal as it stands after `now` days.

        `vouched` marks the detector-days that a `trust` override covers, and `barred` those that are not to be learnt.
        """
        hourly = np.where((barred & ~vouched)[:, :, None], np.nan, hourly)
        means = np.nansum(hourly, axis=2) / np.maximum(np.isfinite(hourly).sum(axis=2), 1)
        alive = means > 0
        days = alive & (means > DEAD * quantile(np.where(alive, means, np.nan), 0.9, axis=1))
        shift, network = np.zeros(days.shape, hourly.dtype), np.zeros(days.shape[1], hourly.dtype)
        witness = alive
        for _ in range(PASSES):
            levels = day_levels(hourly * np.exp(shift - network)[:, :, None], days, types) + network - shift
            shown = np.where(witness, levels + shift, np.nan)
            network, peers = network_level(shown), daily_peers(shown)
            relative = levels - peer_levels(shown, peers)
            relative -= _holiday_effect(relative, types.holiday)
            for detector in range(len(days)):
                days[detector], shift[detector] = _normal_days(relative[detector], vouched[detector], now)
            # On a day when most detectors look abnormal, it is the day that is odd: all of them bear witness.
            witness = np.where(2 * days.sum(axis=0) > alive.sum(axis=0), days, alive)
        return cls(days, np.exp(shift), np.exp(network), types, peers)


def _holiday_effect(levels: Floats, holiday: Mask) -> Floats:
    """By (detector, day): on a holiday, by how much the detector's holidays differ from the week before them."""
    days = np.flatnonzero(holiday[WEEK:]) + WEEK
    steps = levels[:, days] - levels[:, days - WEEK]
    enough = np.isfinite(steps).sum(axis=1, keepdims=True) >= FEWEST_HOLIDAYS
    return np.asarray(np.where(enough, median(steps, axis=1), 0) * holiday, dtype=levels.dtype)


def _normal_days(levels: Floats, vouched: Mask, now: int) -> tuple[Mask, Floats]:
    """One detector's normal days, and the logarithm of each day's `rebase`."""
    normal, shift = np.zeros(len(levels), dtype=bool), np.zeros_like(levels)
    known = np.flatnonzero(np.isfinite(levels))
    alive = levels[known] > np.log(DEAD)
    if not alive.any():
        return normal, shift
    levels, vouched = levels[known], vouched[known]
    centre = _usual_level(levels[alive])
    near = np.abs(levels - centre) < WIDEST
    centre = np.sort(levels[near])[near.sum() // 2]
    spread = sigma(levels[near] - centre, axis=0)[0]
    band = float(max(np.clip(SIGMAS * spread, NARROWEST, WIDEST), LEAST_SIGMAS * spread))
    inside = np.abs(levels - centre) <= band
    past = slice(max(int(known.searchsorted(now)), 1))
    if (accepted := _accepted_level(levels[past], known[past], inside[past], vouched[past], band)) is not None:
        shift[known[inside]] = accepted - centre
        inside |= np.abs(levels - accepted) <= band
    elif not inside[-1]:
        inside[_onset(np.sign(levels[-1] - centre) * (levels - centre), band / 3) :] = False
    normal[known] = inside
    return normal, shift[known[np.maximum(known.searchsorted(np.arange(len(shift)), "right") - 1, 0)]]


def _usual_level(levels: Floats) -> float:
    """The commonest level, or a higher one if there are signs that the commonest is the faulty one.

    Most faults lose vehicles. But one past spell of higher traffic, as during a detour, is no such sign.
    """
    support = support_of(levels)
    commonest = support.argmax()
    higher = (levels > levels[commonest] + 2 * MODE_WIDTH) & (
        support >= min(FEWEST_FIRST_DAYS, LEAST_SUPPORT * len(levels))
    )
    if not higher.any():
        return float(levels[commonest])
    best = np.argmax(support * higher)
    near_best, near_commonest = (np.abs(levels - levels[one]) < MODE_WIDTH for one in (best, commonest))
    either = np.flatnonzero(near_best | near_commonest)
    high = near_best[either]
    days_since_low = len(levels) - either[high.argmin()]
    came_first = high[: min(FIRST_DAYS, support[best])].mean() > 1 / 2 and high[:FEWEST_FIRST_DAYS].any()
    recurs = np.sum(high[1:] & ~high[:-1]) >= RECURRING
    common = support[best] >= LEAST_SUPPORT * len(levels)
    has_lasted = np.ptp(either[high]) >= RISE_NORMAL_DAYS and high[-RISE_NORMAL_DAYS:].mean() > 1 / 2
    is_sound = (came_first and (common or days_since_low < FALL_NORMAL_DAYS)) or (common and recurs) or has_lasted
    return float(levels[best if is_sound else commonest])


def _accepted_level(levels: Floats, day: Ints, inside: Mask, vouched: Mask, band: float) -> float | None:
    """A level that was vouched for or has lasted, if the detector was at it more lately than at its old one."""
    last_inside = np.flatnonzero(inside).max(initial=-1)
    changed = slice(last_inside + 1, None)
    if vouched[changed].any():
        level = np.median(levels[changed][vouched[changed]][-7:])
        return float(level)
    if inside[-1] or not inside.any():
        return None
    level = np.median(levels[changed][-RISE_NORMAL_DAYS:])
    needed = RISE_NORMAL_DAYS if level > np.median(levels[inside]) else FALL_NORMAL_DAYS
    return float(level) if level > np.log(DEAD) and day[-1] - day[last_inside + 1] >= needed else None


def _onset(departures: Floats, allowance: float) -> int:
    """Where a change that lasts to the end began, by CUSUM: the start that maximises Σ (departure − allowance)."""
    sums = np.cumsum(np.minimum(departures, 3 * allowance)[::-1] - allowance)
    searched = np.logical_and.accumulate(np.maximum.accumulate(sums) - sums < SETTLED_DAYS * allowance)
    return len(sums) - 1 - int(np.where(searched, sums, -np.inf).argmax())
