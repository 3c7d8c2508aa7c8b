"""Days whose readings jump from slot to slot far more than that detector's do. Traffic, even a crowd, is smoother.

Roughness is the second difference of √reading − √(its usual value in that slot). A day is rough, throughout or from
some hour on, if the median size of that is over twice the detector's usual, and its readings also miss their
expectation.
"""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.hours import hourly_means
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.evidence.comparison import Comparison, comparison, expected_slots, from_hour
from pfnc_tasks.recovery.stats.robust import median, ratio

# Tuned on faults planted in the counts of Münster and Orange County.
SUSPECT = 2.0  # times the usual roughness
TURN = 1.5  # times the usual roughness, by which a slot must stand out from both of its neighbours
SUSPECT_TURNS, PROVEN_TURNS = 2, 4  # such slots
SUSPECT_MISFIT, PROVEN_MISFIT = 2.0, 4.0  # times the usual misfit
LEAST_MISFIT = 0.12
# Chosen by judgement.
SHORTEST_DAYS = 1 / 3
LARGEST = 4.0  # times the usual: a rougher hour counts as this much when the onset is sought


@dataclass(frozen=True)
class Roughness:
    compared: Comparison
    hours: Mask
    """By (detector, day, hour). Only the window's days can have any."""
    proven: Mask
    excess: Floats
    """By (detector, day): Σ (actual − expected) over those hours."""


def roughness(context: Context) -> Roughness | None:
    if (compared := context.cached(comparison)) is None:
        return None
    window = slice(-compared.shape[1], None)
    readings = context.flags.readings()
    usual = context.cached(expected_slots)
    residuals = (np.sqrt(readings) - np.sqrt(usual)).reshape(len(readings), -1)
    bends = np.abs(np.diff(np.pad(residuals, ((0, 0), (1, 1)), mode="reflect"), 2)).reshape(readings.shape)
    by_hour = compared.usual(hourly_means(bends))
    floor = np.maximum(
        median(by_hour, axis=2), 0.01 * np.sqrt(median(np.nanmax(np.nan_to_num(usual), axis=2), 1))[:, None]
    )
    usual_bend = (by_hour + floor) / 2
    relative = ratio(hourly_means(bends), usual_bend)
    relative /= np.maximum(compared.allowance[:, window, None], 1) ** 0.5

    hour = np.arange(relative.shape[2])
    gains = from_hour(np.nan_to_num(np.minimum(relative, LARGEST) - (1 + SUSPECT) / 2))
    start = np.where(hour <= len(hour) * (1 - SHORTEST_DAYS), gains, -np.inf).argmax(axis=2)
    span = hour >= start[:, :, None]
    typical = median(np.where(span, relative, np.nan), axis=2)[:, :, 0]
    typical[(span & np.isfinite(relative)).sum(axis=2) < SHORTEST_DAYS * len(hour)] = 0
    errors = np.where(compared.in_window(_padded(span, compared)), readings - usual, np.nan)
    misfit = ratio(np.nansum(np.abs(errors), axis=2), np.nansum(usual + 0 * errors, axis=2))
    whole = ratio(np.nansum(np.abs(readings - usual), axis=2), np.nansum(usual + 0 * readings, axis=2))
    beyond = misfit / (compared.usual(whole) * compared.allowance[:, window])
    steps = np.diff(np.pad(residuals, ((0, 0), (1, 1)), mode="edge"))
    jumps = np.minimum(np.abs(steps[:, :-1]), np.abs(steps[:, 1:])) * (steps[:, :-1] * steps[:, 1:] < 0)
    turns = jumps.reshape(readings.shape) > TURN * compared.in_window(np.broadcast_to(usual_bend, relative.shape))
    turns = np.sum(turns & np.isfinite(errors), axis=2)
    suspect = (typical > SUSPECT) & (beyond > SUSPECT_MISFIT) & (misfit > LEAST_MISFIT) & (turns >= SUSPECT_TURNS)
    proven = suspect & (beyond > PROVEN_MISFIT) & (turns >= PROVEN_TURNS)
    hours = _padded(span & suspect[:, :, None], compared)
    hours[:, 1:] |= (hours[:, :-1, -1] & hours[:, 1:, -1])[:, :, None]  # it went on through a quiet night
    excess = ((compared.actual - compared.expected) * hours).sum(axis=2)
    return Roughness(compared, hours, _padded(proven, compared), excess)


def _padded(recent: Mask, compared: Comparison) -> Mask:
    """The window's days, after the history's."""
    earlier = np.zeros((len(recent), compared.known.shape[1] - recent.shape[1], *recent.shape[2:]), dtype=bool)
    return np.concatenate([earlier, recent], axis=1)
