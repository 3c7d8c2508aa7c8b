"""Each detector-day as a whole: its shape, and its level, which is the logarithm of its total over the usual one."""

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import HOURS, WEEK
from pfnc_tasks.core.runs import find_runs
from pfnc_tasks.recovery.reference.day_types import DayTypes
from pfnc_tasks.recovery.reference.peers import Peers
from pfnc_tasks.recovery.stats.robust import median, quantile, ratio

# Chosen by judgement.
FEWEST_PEERS = 2
LEAST_COVERED = 0.4  # the share of a day's usual traffic that its known hours must stand for
LOWEST = float(np.log(1e-3))  # the level of a day with no traffic
LARGEST_SWING = 0.3  # a level is clipped to this when peers are chosen, so that faults do not choose them
MODE_WIDTH = 0.12  # how near to a level a day must be to support it
WHOLE_DAY = 0.9  # of the hours that the detector usually reports, for a day to have a shape
FLAT, INFLATED = 0.5, 1.3  # times the contrast between day and night, and the mean, of the detector's clearest days


def day_levels(hourly: Floats, normal: Mask, types: DayTypes) -> Floats:
    """By (detector, day): log(total / the median of the `normal` days of its type), over the hours that are known."""
    usual = types.medians(np.where(normal[:, :, None], hourly, np.nan))
    due = np.nansum(np.where(np.isnan(hourly), 0, usual), axis=2)
    due[due < LEAST_COVERED * np.nansum(usual, axis=2)] = 0
    return np.asarray(np.log(np.maximum(ratio(np.nansum(hourly, axis=2), due), np.exp(LOWEST))))


def network_level(levels: Floats) -> Floats:
    """By day: the median level, which is the effect of weather and seasons. Zero where too few detectors give one."""
    enough = np.isfinite(levels).sum(axis=0) > FEWEST_PEERS
    return np.where(enough, median(levels, axis=0)[0], 0)


def daily_peers(levels: Floats) -> Peers:
    """The detectors whose levels swing with each one's, beyond what the whole network does."""
    relative = levels - network_level(levels)
    return Peers.of(np.nan_to_num(relative - median(relative, axis=1)).clip(-LARGEST_SWING, LARGEST_SWING))


def peer_levels(levels: Floats, peers: Peers) -> Floats:
    """By (detector, day): the median level of its peers."""
    theirs = levels[peers.index]
    enough = np.isfinite(theirs).sum(axis=1) >= FEWEST_PEERS
    return np.where(enough, median(theirs, axis=1)[:, 0], network_level(levels))


def support_of(levels: Floats) -> Ints:
    """For each of a series' levels, how many are near it."""
    ordered = np.sort(levels)
    return ordered.searchsorted(levels + MODE_WIDTH) - ordered.searchsorted(levels - MODE_WIDTH, "right")


def commonest(levels: Floats, among: Mask | bool = True) -> tuple[float, Mask]:
    """The mode of a series, and the days that are near it."""
    near = np.abs(levels - levels[np.argmax(support_of(levels) * among)]) < MODE_WIDTH
    return float(np.median(levels[near])), near


def steady_share(actual: Floats, expected: Floats, size: Floats) -> Floats:
    """By day: the share of the expected traffic that falls in hours which show at least a third of the day's shift."""
    third, traffic = np.exp(size / 3)[..., None] * expected, np.nan_to_num(expected) * np.isfinite(actual)
    showing = np.where(size[..., None] > 0, actual > third, actual < third)
    return ratio((traffic * showing).sum(axis=-1), traffic.sum(axis=-1))


def day_shapes(hourly: Floats) -> Floats:
    """The square roots of each day's hourly means over their own mean. NaN for a day that is not whole, or empty."""
    hours = np.isfinite(hourly).sum(axis=2, keepdims=True, dtype=hourly.dtype)
    whole = hours >= WHOLE_DAY * np.nan_to_num(median(np.where(hours > 0, hours, np.nan), axis=1))
    return np.asarray(np.sqrt(ratio(hourly, ratio(np.nansum(hourly, axis=2, keepdims=True), hours) * whole)))


def shapeless_days(hourly: Floats, levels: Floats, types: DayTypes) -> Mask:
    """Days of counts that show no daily rhythm, and so cannot be normal however many there are.

    Such a day has one value throughout. Or it is high, and has under half of the detector's clearest contrast between
    the network's busy hours and its quiet ones: counts that are added at random fill the night.
    """
    shapes = day_shapes(hourly)
    rhythm = types.medians(median(shapes, axis=0))
    rhythm = np.nan_to_num(rhythm - median(rhythm, axis=2))
    centred = shapes - ratio(np.nansum(shapes, axis=2), np.isfinite(shapes).sum(axis=2))[:, :, None]
    contrast = np.where(np.isnan(shapes).all(axis=2), np.nan, np.nansum(centred * rhythm, axis=2))
    clearest = np.concatenate([quantile(contrast[:, types.of_day == day], 0.9, axis=1) for day in range(WEEK)], axis=1)
    flat = (contrast < FLAT * clearest[:, types.of_day]) & (clearest[:, types.of_day] > 0)
    inflated = levels > median(np.where(flat, np.nan, levels), axis=1) + np.log(INFLATED)
    constant = (np.fmax.reduce(hourly, axis=2) == np.fmin.reduce(hourly, axis=2)) & np.isfinite(contrast)
    return np.asarray((flat & inflated) | (constant & (np.isfinite(hourly).sum(axis=2) >= HOURS // 4)))


def confirmed_days(levels: Floats, confirmed: Mask) -> Mask:
    """The runs of days at the level of one on which a fault is `confirmed`, if that differs from the level before."""
    found = np.zeros_like(confirmed)
    for detector, span in find_runs(confirmed).slices():
        own, known = levels[detector], np.isfinite(levels[detector])
        level = median(own[span.start : span.start + WEEK], axis=0)[0]
        base = median(own[: span.start][np.abs(own[: span.start] - level) > MODE_WIDTH], axis=0)[0]
        if not abs(level - base) > 1.5 * MODE_WIDTH:
            continue
        shares = ndimage.median_filter((own[known] - base) / (level - base), 3)
        faulty = ~known
        faulty[known] = shares > 1 / 2
        for _, run in find_runs(faulty[None]).holding(confirmed[detector][None]).slices():
            found[detector, run] |= known[: run.start].any()
    return found
