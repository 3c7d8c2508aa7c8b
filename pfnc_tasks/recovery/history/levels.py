"""Each day's level: the logarithm of a detector's total over its usual one, apart from what similar detectors did."""

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.recovery.history.day_types import DayTypes
from pfnc_tasks.recovery.stats.robust import median, ratio

# Chosen by judgement.
PEERS = 7  # so that their median outvotes a cabinet of three
FEWEST_PEERS = 2
LEAST_COVERED = 0.4  # the share of a day's usual traffic that its known hours must stand for
LOWEST = float(np.log(1e-3))  # the level of a day with no traffic
LARGEST_SWING = 0.3  # a level is clipped to this when peers are chosen, so that faults do not choose them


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


def peer_levels(levels: Floats) -> Floats:
    """By (detector, day): the median level of the other detectors that follow this one most closely."""
    network = network_level(levels)
    swings = np.nan_to_num(levels - network - median(levels - network, axis=1)).clip(-LARGEST_SWING, LARGEST_SWING)
    swings /= np.linalg.norm(swings, axis=1, keepdims=True) + 1e-9
    correlation = swings @ swings.T - 2 * np.isnan(levels).all(axis=1)
    np.fill_diagonal(correlation, -np.inf)
    theirs = levels[np.argsort(-correlation, axis=1, kind="stable")[:, : min(PEERS, len(levels) - 1)]]
    return np.where(np.isfinite(theirs).sum(axis=1) >= FEWEST_PEERS, median(theirs, axis=1)[:, 0], network)
