"""Days that a detector stamps with the wrong date, found by where its weekends and holidays fall.

A day's shape is the square root of its hourly means over their own mean, less the detector's average shape. It is
compared with the network's median shape of each day from three before to three after. Viterbi's algorithm follows the
best offset from day to day, with a price for each change. A run at another offset than zero is a wrong date if that
offset leaves under half of the squared error. Offsets a week apart look alike but for holidays and weather.
"""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import WEEK
from pfnc_tasks.core.runs import find_runs
from pfnc_tasks.recovery.reference.daily import day_shapes
from pfnc_tasks.recovery.stats.robust import median, ratio

# Chosen by judgement, and checked on Copenhagen's counters. Errors are in units of that of a weekend on a weekday.
OFFSETS = np.array([0, -1, 1, -2, 2, -3, 3])
PRICE, RETURN_PRICE = 2.2, 0.6  # so three misplaced days begin a run, and one day in its right place ends it
SHARE_LEFT = 0.5
CLEARLY_BETTER = 2.0  # the fall in error that tells an offset from the same one a week further
FEWEST_DETECTORS = 5  # with fewer, one site could be the median, and the usual shape of each weekday stands in
LEAST_CONTRAST = 0.1  # the root mean square by which a weekend's shape must differ from a weekday's


@dataclass(frozen=True)
class WrongDate:
    detector: int
    days: slice
    """Counted from the record's first."""
    offset: int
    """The days by which the stamps are ahead of the truth."""
    exact: bool
    """False if the offset could as well be a week more or less."""
    share_left: float


def find_wrong_dates(hourly: Floats, trusted: Mask) -> tuple[WrongDate, ...]:
    """`trusted` is by (detector, day)."""
    shapes = day_shapes(hourly)
    shapes -= ratio(np.nansum(shapes, axis=1, keepdims=True), np.isfinite(shapes).sum(axis=1, keepdims=True))
    known = np.isfinite(shapes).any(axis=2) & ~trusted
    if (network := _network_shapes(shapes)) is None:
        return ()
    shapes, days = np.nan_to_num(shapes) * known[:, :, None], hourly.shape[1]
    weekdays = network[-WEEK:]
    unit = np.square(weekdays[:, None] - weekdays).sum(axis=2).max()
    if unit < LEAST_CONTRAST**2 * hourly.shape[2]:
        return ()

    def errors(offset: int, rows: slice = slice(None)) -> Floats:
        due = network[2 * WEEK - offset :][:days]
        return np.asarray(np.square(shapes[rows] - due).sum(axis=2) * known[rows] / unit)

    by_offset = np.stack([errors(offset) for offset in OFFSETS])
    path = _best_path(np.clip(by_offset - by_offset[0], -1, 1))
    found = []
    for state in range(1, len(OFFSETS)):
        for detector, span in find_runs(path == state).slices():
            nearby = OFFSETS[state] + np.array([0, -WEEK, WEEK])
            left = np.array([errors(one, slice(detector, detector + 1))[0, span].sum() for one in nearby])
            best, second = np.argsort(left, kind="stable")[:2]
            exact = bool(left[second] - left[best] > CLEARLY_BETTER)
            if (share := left[best] / by_offset[0, detector, span].sum()) < SHARE_LEFT:
                found.append(WrongDate(detector, span, int(nearby[best * exact]), exact, float(share)))
    return tuple(found)


def redated(hourly: Floats, wrong_dates: tuple[WrongDate, ...]) -> Floats:
    """With the readings of those days on their true dates. Days whose true readings were never sent are NaN."""
    moved = hourly.copy() if wrong_dates else hourly
    for wrong in wrong_dates:
        true_days = np.arange(wrong.days.start, wrong.days.stop)
        stamped = true_days + wrong.offset
        sent = np.isin(stamped, true_days)
        moved[wrong.detector, true_days] = np.nan
        moved[wrong.detector, true_days[sent]] = hourly[wrong.detector, stamped[sent]]
    return moved


def _network_shapes(shapes: Floats) -> Floats | None:
    """By (day, hour), with two weeks more at each end. A day that is not known has its weekday's usual shape."""
    if shapes.shape[1] < 2 * WEEK:
        return None
    seen = median(shapes, axis=0)[0]
    usual = np.nan_to_num(np.concatenate([median(seen[day::WEEK], axis=0) for day in range(WEEK)]))
    seen[np.isfinite(shapes).sum(axis=0) < FEWEST_DETECTORS] = np.nan
    seen = np.pad(seen, ((2 * WEEK, 2 * WEEK), (0, 0)), constant_values=np.nan)
    return np.where(np.isnan(seen), usual[np.arange(len(seen)) % WEEK], seen)


def _best_path(costs: Floats) -> Ints:
    """By (detector, day): the cheapest sequence of states, from costs by (state, detector, day). It starts in 0."""
    states, detectors, days = costs.shape
    prices = np.r_[RETURN_PRICE, np.full(states - 1, PRICE)][:, None]
    total = np.tile(prices, detectors)
    total[0] = 0
    switched, cheapest = np.zeros((days, states, detectors), dtype=bool), np.zeros((days, detectors), dtype=np.intp)
    for day in range(days):
        cheapest[day], after_switch = total.argmin(axis=0), total.min(axis=0) + prices
        switched[day] = after_switch < total
        total = np.minimum(total, after_switch) + costs[:, :, day]
    path, state, rows = np.zeros((detectors, days), dtype=np.intp), total.argmin(axis=0), np.arange(detectors)
    for day in reversed(range(days)):
        path[:, day] = state
        state = np.where(switched[day, state, rows], cheapest[day], state)
    return path
