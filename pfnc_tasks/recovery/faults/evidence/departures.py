"""Readings that are far from the usual for their detector, weekday and time."""

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.recovery.faults.evidence.baseline import from_other_days
from pfnc_tasks.recovery.faults.evidence.fit import LowRankFit
from pfnc_tasks.recovery.stats.spread import by_detector, by_level, fit_spread

FEWEST_DAYS = 3  # for their median to ignore an odd one
FLOOR = 0.01  # the least standard deviation, of the detector's high reading
WIDEST_SPEED = 0.09  # of the usual speed, so that a deep jam is an event even where jams come and go
UNUSUAL = 2.0  # standard deviations
SMALLEST_SHARE = 0.15  # of the usual reading
# An event must reach all three of these on average over half an hour, or half as much again over a quarter.
EVENT_SIGMAS = 3.5  # standard deviations
EVENT_SIZE = 0.15  # of the detector's high reading
EVENT_SHARE = 0.25


def departures(fit: LowRankFit, faulty: Mask, period: int) -> tuple[Ints, Mask]:
    """Each reading's direction from the usual (1 well above, -1 well below, else 0), and the events."""
    cleaned, shape = fit.cleaned(faulty), faulty.shape
    usual, errors = _usual(fit, cleaned, period)
    groupings = [by_detector(shape), by_level(usual)]
    spread = np.maximum(fit_spread(errors, fit.known & ~faulty, groupings, FLOOR), fit.noise(usual))
    if fit.kind == "speed":
        spread = np.minimum(spread, WIDEST_SPEED * np.abs(usual) + FLOOR)
    excess, level = (fit.readings - usual) * fit.known, np.abs(usual)
    direction = np.sign(excess).astype(np.int8) * (
        np.abs(excess) > np.maximum(UNUSUAL * spread, SMALLEST_SHARE * level)
    )

    good = (fit.known & ~faulty).reshape(shape[0], -1)
    reach = 2 * (shape[2] // 96) + 1
    needed = np.maximum(np.maximum(EVENT_SIGMAS * spread, EVENT_SIZE), EVENT_SHARE * level)
    strength = (excess / needed).reshape(good.shape).clip(-2, 2) * good
    striking = (_lasting(strength, good, reach) >= 1) | (_lasting(strength, good, reach // 2 | 1) >= 1.5)
    unusual = (direction != 0).reshape(good.shape) & good
    # An episode goes on through a reading or two that come close to the usual.
    episodes, count = ndimage.label(ndimage.maximum_filter1d(unusual, reach // 4 * 2 + 1), [[0] * 3, [1] * 3, [0] * 3])
    events = np.bincount(episodes[striking & unusual], minlength=count + 1) > 0
    return direction, (events[episodes] & unusual).reshape(shape)


def _lasting(strength: Floats, good: Mask, reach: int) -> Floats:
    """The size of the mean over `reach` slots. Gaps are left out, but one reading cannot stand for many."""
    share = ndimage.uniform_filter1d(good, reach, output=np.float32)
    return np.asarray(np.abs(ndimage.uniform_filter1d(strength, reach)) / np.maximum(share, 0.4))


def _usual(fit: LowRankFit, cleaned: Floats, period: int) -> tuple[Floats, Floats]:
    """The ordinary value that is nearest to each reading, and errors that show how much ordinary readings vary.

    A reading is ordinary anywhere between the median of all days and that of its own weekday.
    """
    days = cleaned.shape[1]
    if days < FEWEST_DAYS:
        usual = fit.low_rank
        if fit.kind == "speed":  # a road is free for most of any day
            usual = np.broadcast_to(np.median(cleaned, axis=(1, 2), keepdims=True), cleaned.shape)
        return usual, cleaned - usual
    daily = np.median(cleaned, axis=1, keepdims=True)
    weekly = from_other_days(cleaned)
    errors = cleaned - weekly
    for weekday in range(min(period, days)):
        if (same := cleaned[:, weekday::period]).shape[1] >= FEWEST_DAYS:
            weekly[:, weekday::period] = np.median(same, axis=1, keepdims=True)
    return np.clip(fit.readings, np.minimum(daily, weekly), np.maximum(daily, weekly)), errors
