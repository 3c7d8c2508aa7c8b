"""Estimates for a detector that has been silent or faulty for a day or more, from its history and its donors."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.hours import hour_of_slot, hourly_means
from pfnc_tasks.recovery.history.expectation import Expectation
from pfnc_tasks.recovery.history.slots import on_slots
from pfnc_tasks.recovery.stats.robust import ratio

Z_90 = 1.645
# Chosen on the hourly counts of Münster, by the error and the coverage in hidden days.
WIDENING, WIDENING_BY_AGE = 1.05, 0.05  # times (1 + this × log(days))
HALF_WEIGHT_DAYS = 0.5  # the length of outage at which the history and the window weigh the same


@dataclass(frozen=True)
class OutageEstimates:
    """By (detector, window's day, slot). NaN where the history gives no basis."""

    expected: Floats
    lower: Floats
    upper: Floats
    weight: Floats
    """From 0 to 1: how far to prefer these to the estimates from the window alone."""


def outage_estimates(model: Expectation, readings: Floats) -> OutageEstimates:
    """`readings` are the window's good ones, and NaN elsewhere."""
    _, days, slots = readings.shape
    healthy = model.healthy[:, -days:]
    expected = on_slots(model.expected[:, -days:], readings, healthy)
    age = _days_without(np.asarray(np.isfinite(readings).any(axis=2)), model.healthy)[:, :, None]
    variance = model.spread[:, :, hour_of_slot(slots)] ** 2 + _within_hours(readings, expected, healthy)
    half = Z_90 * np.sqrt(variance) * WIDENING * (1 + WIDENING_BY_AGE * np.log(np.maximum(age, 1)))
    lower, upper = np.maximum(np.sqrt(expected) - half, 0) ** 2, (np.sqrt(expected) + half) ** 2
    witnessed = model.witnesses[:, -days:, None] > 0
    return OutageEstimates(expected, lower, upper, witnessed * np.isfinite(expected) * age / (age + HALF_WEIGHT_DAYS))


def _days_without(reported: Mask, healthy: Mask) -> Floats:
    """For each of the window's days, the days since the last that had a good reading."""
    seen = np.concatenate([healthy[:, : -reported.shape[1]], reported], axis=1)
    day = np.arange(seen.shape[1])
    return np.asarray(day - np.maximum.accumulate(np.where(seen, day, -1), axis=1), dtype=np.float32)[
        :, -reported.shape[1] :
    ]


def _within_hours(readings: Floats, expected: Floats, healthy: Mask) -> Floats:
    """The variance of a slot's root about its hour's. A detector with no healthy day in the window gets the others'."""
    errors = np.where(healthy[:, :, None], np.sqrt(readings) - np.sqrt(expected), np.nan)
    squares = (errors - hourly_means(errors)[:, :, hour_of_slot(errors.shape[2])]) ** 2
    own = ratio(np.nansum(squares, axis=(1, 2), keepdims=True), np.isfinite(squares).sum(axis=(1, 2), keepdims=True))
    return np.where(np.isnan(own), np.median(own[np.isfinite(own)]) if np.isfinite(own).any() else 0, own)
