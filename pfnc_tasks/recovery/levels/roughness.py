"""Days whose readings jump from slot to slot far more than that detector's do. Traffic, even a crowd, is smoother.

Roughness is the second difference of √reading − √(its usual value in that slot). A day is rough, throughout or from
some hour on, if the median size of that is over twice the detector's usual, and its readings also miss their
expectation.
"""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.hours import hour_of_slot, hourly_means
from pfnc_tasks.recovery.reference.reference import LARGEST, Reference, from_hour
from pfnc_tasks.recovery.stats.robust import median, ratio

# Tuned on faults planted in the counts of Münster and Orange County.
SUSPECT = 2.0  # times the usual roughness
TURN = 1.5  # times the usual roughness, by which a slot must stand out from both of its neighbours
TURN_SHARE = 0.05  # of the expected root, likewise: a tenth of the reading
SUSPECT_TURNS, PROVEN_TURNS = 2, 4  # such slots
SUSPECT_MISFIT, PROVEN_MISFIT = 2.0, 4.0  # times the usual misfit
LEAST_MISFIT, LEAST_PROVEN_MISFIT = 0.12, 0.2
# Chosen by judgement.
SHORTEST_DAYS = 1 / 3
BEND_SIGMAS = 1.95  # the mean size of the second difference of independent normal errors
ROUGHEST = 4.0  # times the usual: a rougher hour counts as this much when the onset is sought


@dataclass(frozen=True)
class Roughness:
    hours: Mask
    """By (detector, day, hour), on the window's days."""
    proven: Mask
    excess: Floats
    """By (detector, day): Σ (actual − expected) over those hours."""
    times_usual: Floats


def find_roughness(reference: Reference, readings: Floats, level: Floats) -> Roughness:
    """`level` is by (detector, day): the factor by which each is known to have changed."""
    readings, level = readings.clip(0, LARGEST), level[:, reference.window, None]
    expected = reference.expected_slots * level
    allowance = reference.allowance[:, reference.window]
    steps = np.diff(
        np.pad((np.sqrt(readings) - np.sqrt(expected)).reshape(len(readings), -1), ((0, 0), (1, 1)), "edge")
    )
    before, after = steps[:, :-1].reshape(readings.shape), steps[:, 1:].reshape(readings.shape)
    bends = hourly_means(np.abs(after - before))
    usual_bend = _usual_bend(reference, bends)
    span, typical = _roughest_hours(ratio(bends, usual_bend) / np.sqrt(allowance)[:, :, None])

    hour = hour_of_slot(readings.shape[2])
    least = np.maximum(TURN * usual_bend[:, :, hour], TURN_SHARE * np.sqrt(expected))
    turning = (before * after < 0) & (np.minimum(np.abs(before), np.abs(after)) > least)
    turns = np.sum(turning & span[:, :, hour], axis=2)
    misfit = _misfit(np.where(span[:, :, hour], readings, np.nan), expected)
    usual_misfit = reference.usual(_misfit(readings, expected))
    beyond = (
        misfit
        / np.where(np.isnan(usual_misfit), reference.usual_misfit * _noisier(reference), usual_misfit)
        / allowance
    )
    suspect = (typical > SUSPECT) & (beyond > SUSPECT_MISFIT) & (misfit > LEAST_MISFIT) & (turns >= SUSPECT_TURNS)
    proven = suspect & (beyond > PROVEN_MISFIT) & (misfit > LEAST_PROVEN_MISFIT) & (turns >= PROVEN_TURNS)

    hours = span & suspect[:, :, None]
    hours[:, 1:] |= (hours[:, :-1, -1] & hours[:, 1:, -1])[:, :, None]  # it went on through a quiet night
    excess = ((reference.actual - reference.expected)[:, reference.window] * hours).sum(axis=2)
    return Roughness(hours, proven, excess, typical)


def _usual_bend(reference: Reference, bends: Floats) -> Floats:
    """By (detector, 1, hour), halfway to that of all hours. With no healthy day in the window, from the history."""
    by_hour, spread = reference.usual(bends), reference.model.spread
    by_hour = np.where(np.isnan(by_hour), BEND_SIGMAS * spread * _noisier(reference), by_hour)
    return np.asarray((by_hour + np.fmax(median(by_hour, axis=2), median(spread, axis=2) / 2)) / 2)


def _noisier(reference: Reference) -> float:
    """How many times as noisy as an hour's mean a slot is, if its noise is independent."""
    return float(np.sqrt(reference.expected_slots.shape[2] / reference.known.shape[2]))


def _roughest_hours(relative: Floats) -> tuple[Mask, Floats]:
    """For each day, the hours from the likeliest onset by CUSUM, and their median roughness."""
    hour = np.arange(relative.shape[2])
    sums = from_hour(np.nan_to_num(np.minimum(relative, ROUGHEST) - (1 + SUSPECT) / 2))
    start = np.where(hour <= len(hour) * (1 - SHORTEST_DAYS), sums, -np.inf).argmax(axis=2)
    span = hour >= start[:, :, None]
    enough = (span & np.isfinite(relative)).sum(axis=2) >= SHORTEST_DAYS * len(hour)
    return span, median(np.where(span, relative, np.nan), axis=2)[:, :, 0] * enough


def _misfit(readings: Floats, expected: Floats) -> Floats:
    errors = readings - expected
    return ratio(np.nansum(np.abs(errors), axis=2), np.sum(expected, axis=2, where=~np.isnan(errors)))
