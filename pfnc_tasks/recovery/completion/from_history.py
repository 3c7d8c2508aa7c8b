"""Estimates for a detector that has been silent or faulty for a day or more, from its history and its donors."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.hours import hour_of_slot, hourly_means
from pfnc_tasks.recovery.completion.complete import Completion, revise
from pfnc_tasks.recovery.reference.expectation import Expectation
from pfnc_tasks.recovery.reference.slots import on_slots
from pfnc_tasks.recovery.stats.robust import ratio
from pfnc_tasks.recovery.types import Measure

Z_90 = 1.645
HOLIDAY_WEIGHT = 0.75  # by judgement
# Chosen on the hourly counts of Münster, by the error and the coverage in hidden days.
WIDENING, WIDENING_BY_AGE = 1.2, 0.05  # times (1 + this × log(days))
WIDENING_BETWEEN = 1.0  # in their place, where there are healthy days after the window too
BIAS_HALF_LIFE_DAYS = 5  # of a healthy day's weight in the recent bias
GAIN_PRIOR_DAYS, SHAPE_PRIOR_DAYS = 1, 4  # a bias of the whole day, or of one hour, is halved if seen on so many days


@dataclass(frozen=True)
class OutageEstimates:
    """One item for each cell. NaN where the history gives no basis."""

    expected: Floats
    lower: Floats
    upper: Floats
    weight: Floats
    """From 0 to 1: how far to prefer these to the estimates from the window alone."""


def use_history(completion: Completion, good: Measure, model: Expectation, standing: Floats | None) -> None:
    """Revise `completion` in place. `good` has the readings that it rests on, and `standing` their level by cell."""
    cells = np.flatnonzero(np.isnan(good.values))
    old = _outage_estimates(model, good.values, cells, 1 if standing is None else standing.take(cells))
    value, lower, upper = (one.take(cells) for one in (completion.values, completion.lower, completion.upper))

    def blended(from_window: Floats, from_history: Floats, share: Floats) -> Floats:
        mixed = from_window + share * np.nan_to_num(from_history - from_window)
        return np.where(np.isnan(from_window), from_history, mixed)

    estimate = blended(value, old.expected, old.weight)
    # An estimate adds its error to a weighted mean by the square of its weight.
    lower, upper = (
        estimate + blended(own - value, other - old.expected, old.weight**2)
        for own, other in ((lower, old.lower), (upper, old.upper))
    )
    revise(completion, good.bounds, cells, np.array([estimate, lower, upper]))


def _outage_estimates(model: Expectation, readings: Floats, cells: Ints, level: Floats | float) -> OutageEstimates:
    """`readings` are the window's good ones, and NaN elsewhere. `cells` are flat indices into them."""
    slots, window = readings.shape[2], model.span.window
    healthy = model.healthy[:, window]
    expected = on_slots(_with_recent_bias(model), readings, healthy)
    reported = np.asarray(np.isfinite(readings).any(axis=2))
    detector, day, slot = np.unravel_index(cells, readings.shape)
    age = _days_without(reported, model)[detector, day]
    variance = model.spread[:, :, hour_of_slot(slots)] ** 2 + _within_hours(readings, expected, healthy)
    expected = expected.take(cells) * level
    returns = np.asarray(model.healthy[:, window.stop :].any(axis=1))[detector]
    widening = np.where(returns, WIDENING_BETWEEN, WIDENING * (1 + WIDENING_BY_AGE * np.log(np.maximum(age, 1))))
    half = Z_90 * np.sqrt(variance)[detector, 0, slot] * widening
    lower, upper = np.maximum(np.sqrt(expected) - half, 0) ** 2, (np.sqrt(expected) + half) ** 2
    witnessed = model.witnesses[:, window][detector, day] > 0
    # The window sees single slots, and does better after a day or two. It loses its lead as it loses its readings.
    silent_share = 1 - reported.mean(axis=1)[detector]
    # On a holiday, the window has no day like it.
    weight = np.where(
        model.normal.types.holiday[window][day], np.maximum(silent_share, HOLIDAY_WEIGHT), witnessed * silent_share
    )
    return OutageEstimates(expected, lower, upper, weight * np.isfinite(expected) * (age > 0))


def _with_recent_bias(model: Expectation) -> Floats:
    """The expected hourly means of the window's days, plus their error on the nearest healthy days."""
    roots = np.sqrt(model.expected)
    errors = np.sqrt(model.hourly) - roots
    known = model.healthy[:, :, None] & np.isfinite(errors)
    ranks = model.span.ranks(model.healthy)[:, :, None] - 1
    weights = (0.5 ** (ranks / BIAS_HALF_LIFE_DAYS)).astype(roots.dtype) * known
    errors, sizes = np.where(known, errors, 0), np.where(known, roots, 0)
    evidence = weights.sum(axis=1, keepdims=True)
    seen = evidence.mean(axis=2, keepdims=True)
    gain = np.nan_to_num(ratio(*(np.sum(weights * sizes * one, (1, 2), keepdims=True) for one in (errors, sizes))))
    gain *= seen / (seen + GAIN_PRIOR_DAYS)
    shape = np.sum(weights * (errors - gain * sizes), axis=1, keepdims=True) / (evidence + SHAPE_PRIOR_DAYS)
    return np.asarray(np.maximum(roots[:, model.span.window] * (1 + gain) + shape, 0) ** 2)


def _days_without(reported: Mask, model: Expectation) -> Floats:
    """For each of the window's days, the days to the nearest that has a good reading."""
    seen, day = model.healthy.copy(), np.arange(model.healthy.shape[1], dtype=np.float32)
    seen[:, model.span.window] = reported
    since = day - np.maximum.accumulate(np.where(seen, day, -1), axis=1)
    until = np.minimum.accumulate(np.where(seen, day, np.inf)[:, ::-1], axis=1)[:, ::-1] - day
    return np.asarray(np.minimum(since, until)[:, model.span.window])


def _within_hours(readings: Floats, expected: Floats, healthy: Mask) -> Floats:
    """The variance of a slot's root about its hour's. A detector with no healthy day in the window gets the others'."""
    errors = np.where(healthy[:, :, None], np.sqrt(readings) - np.sqrt(expected), np.nan)
    squares = (errors - hourly_means(errors)[:, :, hour_of_slot(errors.shape[2])]) ** 2
    own = ratio(np.nansum(squares, axis=(1, 2), keepdims=True), np.isfinite(squares).sum(axis=(1, 2), keepdims=True))
    return np.where(np.isnan(own), np.median(own[np.isfinite(own)]) if np.isfinite(own).any() else 0, own)
