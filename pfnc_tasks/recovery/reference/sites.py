"""Each detector beside the others of its site: their sound ratio, and the runs of days on which it alone is low.

Let x be the logarithm of a detector's daily total over the others'. Its sound value is the commonest one, unless a week
or more lies at another. That one is sound if the site then counted more and was in balance, since faults lose vehicles.
It is also sound if it came first, unless the commonest is the balanced one with more vehicles.

A run of days is a *shortfall* if x is below the sound value by 0.28 and 5σ, in nearly all the busy hours, and it is
this detector that fell, beside the network, while the others held.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import WEEK
from pfnc_tasks.core.runs import find_runs
from pfnc_tasks.recovery.reference.daily import commonest, steady_share
from pfnc_tasks.recovery.reference.day_types import DayTypes
from pfnc_tasks.recovery.stats.robust import median, ratio, sigma

# Set on Copenhagen's two-way counters. Sizes are logarithms.
LEAST_FALL, SIGMAS = 0.28, 5.0  # one lane of four carries about this share
APART = 0.35  # between two values of x, for a later one to show a repair
BALANCED = 0.3  # most two-way roads carry the same each way, to within this
OWN_SHARE = 0.6  # of the change in x, that must be this detector's own
# Chosen by judgement.
GOES_ON = 0.7  # of the fall that begins a run, for a day to continue it
BRIDGED_DAYS = 2  # that are not low, within a run
STEADY = 0.8  # as in levels/shifts.py
FAINTEST = float(np.log(0.15))  # less is a dead detector or a closed road, and no lost lane
FEWEST_HOURS = 0.9  # of those that the site usually reports: the directions peak at different hours


@dataclass(frozen=True)
class Shortfall:
    detector: int
    days: Ints
    """Counted from the record's first. Days with no reading may lie between them."""
    sizes: Floats
    """For each day: x less its sound value, as the median of the week's days on either side that are like it."""
    sigmas: float
    abrupt: bool


@dataclass(frozen=True)
class Sites:
    partners: tuple[Ints, ...]
    """For each detector, the others of its site."""
    imbalance: Floats
    """By (detector, day): x, or NaN."""
    shortfalls: tuple[Shortfall, ...]

    @classmethod
    def of(
        cls, site: Ints | None, hourly: Floats, levels: Floats, types: DayTypes, trusted: Mask, *, judged: bool
    ) -> "Sites":
        """`levels`, which are relative to the network, and `trusted` are by (detector, day).

        Only counts are `judged`: the speeds of two directions need keep no ratio.
        """
        rows = np.arange(len(hourly))
        partners = tuple(
            rows[:0] if site is None or site[one] < 0 else rows[(site == site[one]) & (rows != one)] for one in rows
        )
        imbalance, shortfalls = np.full(levels.shape, np.nan), list[Shortfall]()
        for one, others in enumerate(partners):
            if len(others) and judged:
                pair = _Pair.of(hourly[one], hourly[others], levels[one], levels[others], types)
                imbalance[one] = pair.ratio
                shortfalls += pair.shortfalls(one, trusted[one])
        return cls(partners, imbalance, tuple(shortfalls))

    def shown_by(self, levels: Floats) -> tuple[Shortfall, ...]:
        """The shortfalls that another measure with these `levels` shares, each at its size in that measure."""
        shown = []
        for one in self.shortfalls:
            own = levels[one.detector]
            change = median(own[one.days], axis=0) - median(own[self.sizes[one.detector] == 0], axis=0)
            if (share := float(change[0] / np.median(one.sizes))) > OWN_SHARE:
                shown.append(replace(one, sizes=one.sizes * share))
        return tuple(shown)

    @cached_property
    def sizes(self) -> Floats:
        """By (detector, day): the size of the shortfall, or zero."""
        sizes = np.zeros(self.imbalance.shape, dtype=np.float32)
        for one in self.shortfalls:
            sizes[one.detector, one.days] = one.sizes
        return sizes


@dataclass(frozen=True)
class _Pair:
    """One detector, and the rest of its site taken as one. Arrays are by day, or by (day, hour)."""

    own: Floats
    others: Floats
    ratio: Floats
    own_level: Floats
    their_level: Floats
    types: DayTypes

    @classmethod
    def of(cls, own: Floats, others: Floats, level: Floats, levels: Floats, types: DayTypes) -> "_Pair":
        """Several others are scaled to their mean size, so that their median outvotes one that is faulty."""
        sizes = median(np.where(others > 0, others, np.nan).reshape(len(others), -1), axis=1)
        alive = (levels > FAINTEST)[:, :, None]
        theirs = median(np.where(alive, others, np.nan) / sizes[:, None], axis=0)[0] * median(sizes, axis=0)[0]
        both = np.isfinite(own + theirs)
        hours = both.sum(axis=1)
        x = np.log(np.maximum(ratio(*(np.sum(one, axis=1, where=both) for one in (own, theirs))), 1e-3))
        x[hours < FEWEST_HOURS * np.quantile(hours, 0.9)] = np.nan
        if (known := np.isfinite(x)).any():  # a ratio may differ by weekday
            swings = np.full(len(x), np.nan)
            swings[known] = x[known] - ndimage.median_filter(x[known], 2 * WEEK + 1, mode="mirror")
            x -= types.medians(swings[None])[0]
        return cls(own, theirs, x, level, median(np.where(alive[:, :, 0], levels, np.nan), axis=0)[0], types)

    def shortfalls(self, detector: int, trusted: Mask) -> Iterator[Shortfall]:
        usable = np.isfinite(self.ratio + self.own_level + self.their_level) & (self.own_level > FAINTEST)
        if usable.sum() <= WEEK:
            return
        sound = self._sound_value(usable)
        is_sound = usable & (np.abs(self.ratio - sound) < LEAST_FALL)
        spread = max(float(sigma(self.ratio[is_sound] - sound, axis=0)[0]), 1e-3)
        least, fall = max(LEAST_FALL, SIGMAS * spread), self.ratio - sound
        if is_sound.sum() < WEEK or not (fall < -least).any():
            return
        # While the others are silent, the detector's own level shows whether a run goes on.
        latest = np.maximum.accumulate(np.where(usable, np.arange(len(fall)), 0))
        fall = np.where(usable, fall, fall[latest] + self.own_level - self.own_level[latest])
        low = (fall < -GOES_ON * least) & (fall > FAINTEST)
        due = self.others * self._hourly_ratio(is_sound)
        steady = steady_share(self.own, due, fall) > STEADY
        begins = usable & low & (fall < -least) & steady
        bridged = low | ndimage.binary_closing(low, np.ones(BRIDGED_DAYS + 1, dtype=bool)) | ~(fall > FAINTEST)
        for _, span in find_runs(bridged[None]).holding(begins[None]).slices():
            first = span.start + int(begins[span].argmax())
            days = first + np.flatnonzero(low[first : span.stop])
            if not trusted[days].any() and self._fell_alone(days[usable[days]], is_sound):
                sizes, before = _smoothed(fall[days]), fall[:first][usable[:first]][-WEEK:]
                abrupt = not len(before) or np.median(before) > (1 - OWN_SHARE) * sizes[0]
                yield Shortfall(detector, days, sizes, float(-np.median(sizes) / spread), bool(abrupt))

    def _sound_value(self, usable: Mask) -> float:
        x, own, theirs = self.ratio[usable], self.own_level[usable], self.their_level[usable]
        sound, common = commonest(x)
        for side in (-1, 1):
            if (apart := side * (x - sound) > LEAST_FALL).sum() < WEEK:
                continue
            other, near = commonest(x, apart)
            gain = sum(np.median(level[near]) - np.median(level[common]) for level in (own, theirs))
            came_first = near[near | common][:WEEK].all()
            repaired = gain > APART / 2 and abs(other - sound) > APART and abs(other) < min(BALANCED, abs(sound))
            if near.sum() >= WEEK and (repaired or (came_first and (gain > APART / 2 or abs(sound) > BALANCED))):
                return other
        return sound

    def _hourly_ratio(self, is_sound: Mask) -> Floats:
        """For each day, the usual ratio in each hour of sound days of its type."""
        own, others = (
            self.types.medians(np.where(is_sound[:, None], one, np.nan)[None])[0] for one in (self.own, self.others)
        )
        return ratio(own, others)

    def _fell_alone(self, days: Ints, is_sound: Mask) -> bool:
        """By the run's first week and the sound days before it. If there are none, by its last week and those after."""
        sound = np.flatnonzero(is_sound)
        before, after = sound[sound < days[0]][-2 * WEEK :], sound[sound > days[-1]][: 2 * WEEK]
        inside, outside = (days[:WEEK], before) if len(before) else (days[-WEEK:], after)
        if not len(outside):
            return False
        own, theirs = (np.median(one[inside]) - np.median(one[outside]) for one in (self.own_level, self.their_level))
        return bool(own - theirs < -OWN_SHARE * LEAST_FALL and abs(theirs) < (1 - OWN_SHARE) * abs(own - theirs))


def _smoothed(falls: Floats) -> Floats:
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(falls, WEEK, constant_values=np.nan), 2 * WEEK + 1)
    return median(np.where(np.abs(nearby - falls[:, None]) < APART / 2, nearby, np.nan), axis=1)[:, 0]
