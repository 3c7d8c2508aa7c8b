"""The expected hourly means: a weekly profile of normal days, corrected by the detectors that are healthy that day.

The model is fitted to square roots, in which the noise of a count is about the same at any hour. No day takes part in
its own expectation.
"""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import WEEK
from pfnc_tasks.recovery.reference.donors import Donors
from pfnc_tasks.recovery.reference.normal import Normal
from pfnc_tasks.recovery.reference.span import Span
from pfnc_tasks.recovery.stats.robust import median, ratio

# Chosen on the hourly counts of Münster, by the error in hidden days.
HALF_LIFE_DAYS = 60
OTHER_WEEKDAY = 0.15  # the weight of a day of the same shape, beside one of the same weekday
# Chosen by judgement.
OUTLYING = 2.5  # times the usual size of its errors: such a day is left out of the profile, and is no donor
ROUNDS = 3
HOLIDAY_PRIOR_DAYS = 2  # the earlier holidays that the days which holidays resemble are worth
FEWEST_DAYS = 3
LEAST_SPREAD = 0.004  # of the profile's mean root, for series with next to no noise


@dataclass(frozen=True)
class Expectation:
    hourly: Floats
    """The readings' hourly means."""
    expected: Floats
    """NaN for a detector with too few normal days, and at hours that it never reports."""
    profile: Floats
    """What the detector's other days suggest alone, with no word from the network."""
    spread: Floats
    """By (detector, 1, hour): the standard deviation of √reading − √expected on normal days."""
    healthy: Mask
    """By (detector, day): the normal days that also fit the model hour by hour."""
    support: Floats
    """By (detector, day): how many days like it the profile rests on."""
    normal: Normal
    span: Span

    @classmethod
    def of(cls, hourly: Floats, normal: Normal, span: Span) -> "Expectation":
        scale = np.sqrt(normal.network / normal.rebase)[:, :, None]
        roots, known = np.sqrt(hourly) / scale, np.isfinite(hourly)
        recency = (0.5 ** (span.distances / HALF_LIFE_DAYS)).astype(hourly.dtype)
        healthy = normal.days
        predicted: Floats = np.zeros_like(roots)
        for _ in range(ROUNDS):
            good = known & healthy[:, :, None]
            profile = _profile(roots, good, recency, normal)
            floor = LEAST_SPREAD * np.nan_to_num(median(np.nanmax(np.nan_to_num(profile), axis=2), axis=1))[:, :, None]
            unit = _spread(roots - profile, good, recency, floor)
            residuals = (roots - profile) / unit
            donors = Donors.of(residuals, good & np.isfinite(residuals), recency)
            predicted = donors.predict(np.where(np.isfinite(residuals), residuals, predicted), healthy)
            fitted = np.maximum(profile + predicted * unit, 0)
            spread = _spread(roots - fitted, good, recency, floor)
            healthy = normal.days & ~_outlying((roots - fitted) / spread, normal.days)
        support = _support(healthy, normal)
        fitted[normal.days.sum(axis=1) < FEWEST_DAYS] = np.nan
        return cls(
            hourly,
            (fitted * scale) ** 2,
            profile**2 / normal.rebase[:, :, None],
            spread,
            healthy,
            support,
            normal,
            span,
        )

    @property
    def witnesses(self) -> Ints:
        """By (detector, day): how many other detectors are healthy."""
        return np.asarray(self.healthy.sum(axis=0) - self.healthy)


def _profile(roots: Floats, good: Mask, recency: Floats, normal: Normal) -> Floats:
    """For each day, the weighted mean of the other days. Holidays are a type of their own, and do not age."""
    types = normal.types
    members = (types.of_day == np.arange(WEEK)[:, None]) * recency * np.where(types.holiday, OTHER_WEEKDAY, 1)
    weights = (np.maximum(OTHER_WEEKDAY * types.likeness, np.eye(WEEK)) @ members).astype(np.float64)
    for_holidays = weights * HOLIDAY_PRIOR_DAYS / (weights.sum(axis=1, keepdims=True) + 1e-9) + types.holiday
    weights, row = np.concatenate([weights, for_holidays]), types.of_day + WEEK * types.holiday
    own = weights[row, np.arange(len(row))][:, None]

    def of_others(values: Floats) -> Floats:
        return np.asarray((weights @ values)[:, row] - own * values.astype(np.float64))

    weight = of_others(good.astype(roots.dtype))
    weight[good.sum(axis=1, keepdims=True) - good == 0] = 0
    return ratio(of_others(np.where(good, roots, 0)), weight).astype(roots.dtype)


def _support(healthy: Mask, normal: Normal) -> Floats:
    types = normal.types
    alike = np.maximum(types.likeness, np.eye(WEEK))[:, types.of_day]
    return np.asarray((healthy @ alike.T)[:, types.of_day] - healthy)


def _spread(errors: Floats, good: Mask, recency: Floats, floor: Floats) -> Floats:
    """By (detector, 1, hour): the errors' standard deviation from their mean size, shrunk to that of all hours."""
    good = good & np.isfinite(errors)
    sizes, weight = recency @ np.where(good, np.abs(errors), 0), recency @ good.astype(errors.dtype)
    overall = np.nan_to_num(ratio(sizes.sum(axis=1, keepdims=True), weight.sum(axis=1, keepdims=True)))
    return np.asarray(np.maximum(1.25 * ((sizes + WEEK * overall) / (weight + WEEK))[:, None], floor + 1e-9))


def _outlying(errors: Floats, normal: Mask) -> Mask:
    """Days whose errors are large for their detector, and also beside the others' on that day."""
    sizes = ratio(np.nansum(np.abs(errors), axis=2), np.isfinite(errors).sum(axis=2))
    sizes = ratio(sizes, median(np.where(normal, sizes, np.nan), axis=1))
    crowd = np.fmax(median(sizes, axis=0), 1) if len(sizes) > 2 else 1
    return np.asarray(sizes > OUTLYING * crowd)
