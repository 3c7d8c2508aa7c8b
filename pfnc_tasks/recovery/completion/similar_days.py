"""What each detector read on other days like this one."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.solver.modes import multiply
from pfnc_tasks.solver.start import profile

WEEKS = (7, 5, 6)
"""The periods to look for when none is given: whole weeks, and feeds that leave out the weekend or Sunday."""
# Fitted on whole days left out of six public sets, in windows of 8 to 28 days.
DISTANCE_POWER = 3
"""A day's weight falls with this power of its mean squared difference."""
OTHER_WEEKDAY = 0.6
"""The weight of a day that only resembles the weekday in question."""
ANY_DAY = 0.002
"""The weight of every other day, which is all there is where the similar days have gaps too."""
# Chosen by judgement.
DAILY_DECAY = 0.7
"""Of a day's weight with its distance in days, in the mean of recent days."""
LIKE_WEEKDAY = 0.05
"""The weight of the most similar day in the mean of the same weekday, for when that has gaps."""


@dataclass(frozen=True)
class Calendar:
    days: Ints
    """Each day's place in the window."""
    period: int | None

    def same_weekday(self, period: int) -> Mask:
        apart = np.subtract.outer(self.days, self.days)
        return np.asarray((apart % period == 0) & (apart != 0))


def similar_days(values: Floats, observed: Mask, calendar: Calendar, *, calendar_only: bool = False) -> Floats:
    """A weighted mean of the other days, for every cell.

    Similarity is measured on the day's own readings, and on those of the same weekday as far as it lacks them.
    """
    usual = profile(values, observed)
    seen = observed.astype(values.dtype)
    residuals = np.where(observed, values - usual, 0)
    distances = _distances(residuals, seen)
    same = calendar.same_weekday(calendar.period or _likeliest_period(distances, calendar))
    weights = _calendar_weights(distances, same)
    if not calendar_only:
        covered = observed.any(axis=0).mean(axis=1, keepdims=True) ** 2
        weights = covered * _closeness(distances) + (1 - covered) * weights
    return usual + _mean_of_days(weights, residuals, seen)


def day_means(values: Floats, observed: Mask, calendar: Calendar, *, ignored: slice) -> list[Floats]:
    """Means of the other days under several weightings, for a regression to combine.

    They favour the most similar days, loosely similar ones, recent ones, the weekday, and days like the weekday.
    A day's likeness to others is not judged on the `ignored` slots.
    """
    usual = profile(values, observed)
    seen = observed.astype(values.dtype)
    residuals = np.where(observed, values - usual, 0)
    distances = _distances(residuals, seen)
    same = calendar.same_weekday(calendar.period or _likeliest_period(distances, calendar))
    close = _closeness(_distances(*(np.delete(tensor, ignored, axis=2) for tensor in (residuals, seen))))
    recent = DAILY_DECAY ** np.abs(np.subtract.outer(calendar.days, calendar.days))
    loose = np.sqrt(close)
    weightings = (close, loose, loose * recent, same + LIKE_WEEKDAY * close, _calendar_weights(distances, same))
    return [usual + _mean_of_days(weights, residuals, seen) for weights in weightings]


def _mean_of_days(weights: Floats, residuals: Floats, seen: Floats) -> Floats:
    weights = (weights + ANY_DAY * (1 - np.eye(len(weights)))).astype(residuals.dtype)
    return np.asarray(multiply(weights, residuals, 1) / (multiply(weights, seen, 1) + ANY_DAY / 100))


def _distances(residuals: Floats, seen: Floats) -> Floats:
    """The mean squared difference of each two days where both have readings. NaN if nowhere, and on the diagonal."""

    def products(left: Floats, right: Floats) -> Floats:
        return np.asarray(np.matmul(left, right.transpose(0, 2, 1)).sum(axis=0, dtype=np.float64))

    squares, shared = products(residuals**2, seen), products(seen, seen)
    np.fill_diagonal(shared, 0)
    total = np.maximum(squares + squares.T - 2 * products(residuals, residuals), 0)
    typical = total[shared > 0].sum() / max(shared.sum(), 1) + 1e-12
    # One typical difference more keeps days that share few readings from looking identical by chance.
    return np.where(shared > 0, (total + typical) / (shared + 1), np.nan)


def _closeness(distances: Floats) -> Floats:
    distances = np.where(np.isnan(distances), np.inf, distances)
    nearest = distances.min(axis=1, keepdims=True)
    return np.asarray((np.where(np.isfinite(nearest), nearest, 0) / distances) ** DISTANCE_POWER)


def _calendar_weights(distances: Floats, same: Mask) -> Floats:
    """Weights that use nothing of the day itself but its place in the week."""
    known = ~np.isnan(distances)
    pairs = same @ known.astype(float)
    to_weekday = np.where(pairs > 0, same @ np.nan_to_num(distances) / np.maximum(pairs, 1), np.nan)
    np.fill_diagonal(to_weekday, np.nan)
    closeness = _closeness(to_weekday)
    # The same weekday always counts, but less if it was unlike the others, as a holiday is.
    return np.where(same, np.where(pairs > 0, closeness ** (1 / DISTANCE_POWER), 1), OTHER_WEEKDAY * closeness)


def _likeliest_period(distances: Floats, calendar: Calendar) -> int:
    def typical(period: int) -> float:
        apart = distances[calendar.same_weekday(period) & ~np.isnan(distances)]
        return float(np.median(apart)) if apart.size else np.inf

    # In under two weeks, too few days recur to tell.
    return min(WEEKS, key=typical) if len(distances) >= 2 * WEEKS[0] else WEEKS[0]
