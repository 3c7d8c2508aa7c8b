"""Days that read a steady multiple of their expectation, throughout or from some hour on.

With g = log(Σ actual / Σ expected) over those hours, and σ the spread of g on this detector's healthy days, a day is
*suspect* if |g| > max(4σ, 0.15) and *proven* if |g| > max(6σ, 0.22), or 0.3 for more vehicles. The evidence
 of the days before adds to a day's own while g stays the same.
"""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.recovery.reference.daily import LOWEST, steady_share
from pfnc_tasks.recovery.reference.reference import RECENT_DAYS, Reference, from_hour
from pfnc_tasks.recovery.stats.robust import MAD_TO_SIGMA, median, quantile, ratio

# Tuned on the car and bicycle counts of Münster.
SUSPECT_SIGMAS, SUSPECT_SIZE = 4.0, 0.15
PROVEN_SIGMAS, PROVEN_SIZE, PROVEN_RISE = 6.0, 0.22, 0.3
# Chosen by judgement.
SHORTEST_DAYS = 1 / 4  # a shorter shift is left to the rules that look at single slots
LEAST_TRAFFIC = 0.2  # of the day's, in the shifted hours
LEAST_SIGMA = 0.015
STEP_QUANTILE, STEP_SIGMAS = 0.4, 0.74  # that quantile of the difference of two normal errors is 0.74σ
ONSET_FACTOR, ONSET_SIGMAS = 1.1, 3.0  # how much better than the whole day a part of it must explain the residuals
STEADY = 0.8  # the share of the expected traffic whose hours must show at least a third of the shift
STEADY_AGAIN = 0.65  # the same, after a day with a shift of that size
UNEVEN = 2.0  # the mean size of the errors that the factor leaves, in standard deviations
ENDED = 0.95  # a shift has ended if the whole day explains less than this share of what its first hours do
LEANING_SIGMAS = 2.0  # from which a day continues the shift of the day before
CARRIED = 0.6  # of the squared evidence so far. Days are far from independent, so it adds at most 60%
SAME_SIZE = 0.25  # as a logarithm, or as a share of a larger shift


@dataclass(frozen=True)
class Shifts:
    hours: Mask
    """By (detector, day, hour): the hours that `size` is of."""
    size: Floats
    """g, or zero where it is not known."""
    sigmas: Floats
    """g / σ."""
    steady: Mask
    """Nearly all the busy hours show the shift."""
    even: Mask
    """Moreover, the factor leaves errors that are not much larger than a healthy day's."""
    suspect: Mask
    """Far enough from the expectation, whether or not it is `steady`."""
    proven: Mask
    """If it is not `even`, it must have twice the evidence, or a second day."""


def find_shifts(reference: Reference, kind: Kind) -> Shifts:
    late, early = _Spans.of(reference, 1), _Spans.of(reference, -1)
    size, sigmas, hours = late.size.copy(), late.sigmas.copy(), late.hours.copy()
    evidence = np.zeros_like(sigmas)
    for day in range(size.shape[1]):
        before, last = (evidence[:, day - 1], size[:, day - 1]) if day else (evidence[:, 0], 0)
        open_at_midnight = (np.abs(before) > SUSPECT_SIGMAS) & hours[:, day - 1, -1]
        ended = open_at_midnight & _same(early.size[:, day], last)
        ended &= late.explained[:, day] < ENDED * early.explained[:, day]
        for kept, other in ((size, early.size), (sigmas, early.sigmas), (hours, early.hours)):
            kept[ended, day] = other[ended, day]
        hours[open_at_midnight & _same(size[:, day], last) & ~ended, day] = True  # it went on through the night
        same = hours[:, day, 0] & _same(size[:, day], last)
        # A holiday is no reason to doubt that yesterday's shift goes on.
        own = sigmas[:, day] * np.where(same & open_at_midnight, reference.disturbance[day], 1)
        continues = same & (own * np.sign(before) > LEANING_SIGMAS)
        evidence[:, day] = np.sign(own) * np.sqrt(own**2 + CARRIED * continues * np.minimum(before**2, 4 * own**2))
    suspect = (np.abs(evidence) > SUSPECT_SIGMAS) & (np.abs(size) > SUSPECT_SIZE)
    least = np.where((size > 0) & (kind == "count"), PROVEN_RISE, PROVEN_SIZE)
    thinness = reference.allowance / reference.disturbance
    proven = (np.abs(evidence) > PROVEN_SIGMAS) & (np.abs(size) > least * thinness)
    traffic = reference.expected * hours
    again = np.pad(suspect[:, :-1] & _same(size[:, 1:], size[:, :-1]), ((0, 0), (1, 0)))
    steady = steady_share(reference.actual, traffic, size) > np.where(again, STEADY_AGAIN, STEADY)
    factor = np.exp(size)[:, :, None]
    errors = (np.sqrt(reference.actual) - np.sqrt(factor * reference.expected)) / reference.model.spread
    unevenness = ratio(np.sum(traffic * np.abs(errors) / np.sqrt(np.maximum(factor, 1)), axis=2), traffic.sum(axis=2))
    even = steady & (unevenness < UNEVEN * np.sqrt(reference.disturbance))
    plain = steady & hours.all(axis=2) & (np.abs(sigmas) > 2 * PROVEN_SIGMAS)
    proven[:, 1:] &= (even | plain)[:, 1:] | ((suspect & steady)[:, :-1] & hours[:, 1:, 0])
    return Shifts(hours, size, sigmas, steady, even, suspect, proven)


def _same(size: Floats, other: Floats | float) -> Mask:
    return np.asarray((size * other > 0) & (np.abs(size - other) < SAME_SIZE * np.maximum(1, 2 * np.abs(other))))


@dataclass(frozen=True)
class _Spans:
    """For each detector-day, the hours up to its end (or from its start) that one factor explains best."""

    hours: Mask
    size: Floats
    sigmas: Floats
    explained: Floats
    """The fall in the sum of squares of √actual − √expected."""

    @classmethod
    def of(cls, reference: Reference, direction: int) -> "_Spans":
        actual, expected = reference.actual[:, :, ::direction], reference.expected[:, :, ::direction]
        due, hour = from_hour(expected), np.arange(actual.shape[2])
        sizes = np.log(np.maximum(ratio(from_hour(actual), due), np.exp(LOWEST)))
        sizes -= np.nan_to_num(reference.usual(sizes))
        # Healthy days alone understate a restless detector's spread. Its steps from day to day show it, faults or not.
        steps = np.abs(
            np.diff(np.where(sizes > LOWEST / 2, sizes, np.nan)[:, reference.span.distances < RECENT_DAYS], axis=1)
        )
        restless = quantile(steps, STEP_QUANTILE, axis=1) / STEP_SIGMAS
        spread = np.fmax(np.maximum(MAD_TO_SIGMA * reference.usual(np.abs(sizes)), LEAST_SIGMA), restless)
        whole_day = np.nansum(reference.model.expected, axis=2, keepdims=True)
        possible = (due > LEAST_TRAFFIC * whole_day) & (
            from_hour(reference.known[:, :, ::direction]) >= SHORTEST_DAYS * len(hour)
        )
        explained = np.where(possible, ratio(from_hour(np.sqrt(actual * expected) - expected) ** 2, due), -1)
        # A quiet night says little either way, so the whole day is preferred unless its first hours were plainly sound.
        rest = from_hour((np.sqrt(actual) - np.sqrt(expected)) ** 2)[:, :, :1] - explained
        start = explained.argmax(axis=2)[:, :, None]
        chance = ONSET_SIGMAS**2 * median(reference.model.spread, axis=2) ** 2
        start[rest[:, :, :1] < ONSET_FACTOR * np.take_along_axis(rest, start, axis=2) + chance] = 0

        def chosen(values: Floats) -> Floats:
            return np.asarray(np.nan_to_num(np.take_along_axis(np.where(possible, values, 0), start, 2)[:, :, 0]))

        sigmas = chosen(sizes / spread) / reference.allowance
        return cls((hour >= start)[:, :, ::direction], chosen(sizes), sigmas, chosen(explained))
