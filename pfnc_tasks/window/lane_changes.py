"""Tell a lane that is silent from one that was renumbered or closed. Arrays are (lane, day, slot)."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import HOURS
from pfnc_tasks.core.runs import find_runs
from pfnc_tasks.window.usual import usual_values

# All are chosen by judgement.
_HANDOVER_HOURS = 1  # for which other lanes may report between an old number's last reading and a new one's first
_SHORTEST_CLOSURE_HOURS = 3  # in less, the other lanes' traffic says too little
_LANE_NOISE = 0.03  # the standard deviation of a detector's traffic over some hours, relative to the network's
_SURE = 3  # standard deviations
_FEWEST_DETECTORS = 3  # for a median that one of them cannot move


def join_renumbered(values: Floats, covered: Floats, owners: Ints) -> tuple[Floats, Floats]:
    """A lane that starts as another of its detector ends is that lane. Its readings move there."""
    given = ~np.isnan(values).reshape(len(values), -1)
    firsts, lasts = given.argmax(axis=1), given.shape[1] - 1 - given[:, ::-1].argmax(axis=1)
    patience = max(values.shape[2] * _HANDOVER_HOURS // HOURS, 1)
    late, copied = np.flatnonzero(firsts > 0), False
    for new in late[np.argsort(firsts[late], kind="stable")]:
        lanes = np.arange(*np.searchsorted(owners, [owners[new], owners[new] + 1]))
        for old in lanes[(lasts[lanes] <= firsts[new]) & (firsts[lanes] < firsts[new])]:
            shares_slot = lasts[old] == firsts[new]
            if shares_slot and covered[[old, new]].reshape(2, -1)[:, firsts[new]].sum() > 1 + 1e-9:
                continue
            if given[lanes, lasts[old] + 1 : firsts[new]].any(axis=0).sum() <= patience:
                if not copied:
                    values, covered, copied = values.copy(), covered.copy(), True
                both = ~np.isnan(values[[old, new]])
                values[old] = np.where(both.any(axis=0), np.nansum(values[[old, new]], axis=0), np.nan)
                covered[old], values[new] = (covered[[old, new]] * both).sum(axis=0), np.nan
                lasts[old], lasts[new] = lasts[new], given.shape[1]
                break
    return values, covered


def carried_by_others(counts: Floats, absent: Mask, owners: Ints, dates: Sequence[date]) -> Mask:
    """The long absences in which the other lanes gain over half of what the lane usually carries."""
    carried = np.zeros(counts.shape, dtype=bool)
    shortest = max(counts.shape[2] * _SHORTEST_CLOSURE_HOURS // HOURS, 1)
    suspects = np.flatnonzero(absent.sum(axis=(1, 2)) >= shortest)
    levelled = None
    for lane in suspects:
        runs = find_runs(np.isnan(counts[lane]).reshape(1, -1))
        long = runs.stop - runs.start >= shortest
        spans = [span for span in map(slice, runs.start[long], runs.stop[long]) if absent[lane].ravel()[span].any()]
        if not spans:
            continue
        levelled = counts / _network_levels(counts, owners, dates) if levelled is None else levelled
        lanes = slice(*np.searchsorted(owners, [owners[lane], owners[lane] + 1]))
        usual = usual_values(np.where(np.isnan(counts[lane]), np.nan, levelled[lanes]), dates)
        own = usual[lane - lanes.start]
        judged = absent[lane] & ~np.isnan(own)
        gains = np.nansum(levelled[lanes] - np.nan_to_num(usual), axis=0)
        for span in spans:
            gain, lost, rest = (
                one.ravel()[span][judged.ravel()[span]].sum()
                for one in (gains, own, np.nansum(levelled[lanes], axis=0))
            )
            if gain > max(lost / 2, _SURE * np.sqrt(abs(rest) + (_LANE_NOISE * rest) ** 2)):
                carried[lane].ravel()[span] = True
    return carried


def _network_levels(counts: Floats, owners: Ints, dates: Sequence[date]) -> Floats:
    """By (day, 1): the median lane's traffic, relative to its usual. A busy day must not pass for a closed lane."""
    usual = np.where(np.isnan(counts), 0, usual_values(counts, dates)).sum(axis=2)
    levels = np.ones((len(dates), 1))
    for day, sums in enumerate(np.nansum(counts, axis=2).T):
        known = (usual[:, day] > 0) & (sums > 0)
        if len(np.unique(owners[known])) >= _FEWEST_DETECTORS:
            levels[day] = np.median(sums[known] / usual[known, day])
    return levels
