"""Level shifts within the window that are more likely a fault than traffic, as seen in single slots.

Viterbi's algorithm proposes segments in which the ratio to the baseline is shifted by over 0.33 in its logarithm. One
is kept if Σ weight · feature + log(the window's rate of such segments) > 0, unless other detectors shift with it.
"""

import numpy as np
from scipy import ndimage
from scipy.special import expit, pdtrc

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.recovery.levels.short.candidates import LevelShift, find_level_shifts, mask_of
from pfnc_tasks.recovery.reference.fit import LowRankFit
from pfnc_tasks.recovery.stats.odds import coincident, fault_rate, log_odds

FEWEST_DAYS = 3  # with two, either may be the faulty one
RAREST = 0.015  # segments per detector-day
RAREST_STEPLESS = 0.0025  # with more, busy days of the Birmingham car parks and the Hangzhou metro pass as faults
PLAUSIBLE = 2.0  # nats, for a segment to count as company for another
CROWD = 2  # other detectors
COINCIDENCE = 0.02  # the chance below which such company has one cause
SMALL_ANOMALY = 0.08  # of the detector's high reading
LASTING_DAYS = 7
LASTING_SHIFT = 0.25  # as a logarithm
FIRST_CHANCE, CHANCE = 0.3, 0.5  # the probability of a fault from which each of the two passes takes a segment for one
LARGEST_LEVEL = 2  # in high readings

# Log odds for each unit of a feature, fitted by tests/recovery/fit_weights.py.
WEIGHTS = {
    "base": 1.81,
    "weaker_edge": 0.84,  # the evidence for a step at one end
    "stronger_edge": 0.57,  # and at the other
    "blurred": -1.01,  # how far those steps are from the shift
    "inside": 1.23,  # the evidence between them
    "unsteady": -1.63,  # log of how much the ratio varies
    "length": 1.86,  # log of the days that it lasts, up to a quarter
    "beyond_usual": 0.24,  # beyond what the detector reads at that time of day
    "shared": -1.11,  # how much of the departure its peers share
    "disturbed_day": -3.0,  # an unusual day for the whole network, and no clear edge
    "dip": -0.38,  # a factor below one
    "like_a_jam": -3.05,  # a fall in speed, or a rise in occupancy
}


def likely_shifts(fit: LowRankFit, wild: Mask, days: int) -> list[LevelShift]:
    """The segments of the last `days` that are more likely a fault than traffic. `wild` marks the outliers."""
    return _likely(fit, last_segments(fit, wild, days), CHANCE, days)


def last_segments(fit: LowRankFit, wild: Mask, days: int) -> list[LevelShift]:
    """The second of two passes over the last `days`. The first shows which shifts to take out of the evidence."""
    known = fit.known & ~wild
    known &= known.any(axis=2).sum(axis=1)[:, None, None] >= FEWEST_DAYS
    if not known.any():
        return []
    readings = fit.cleaned(wild)
    cleaned = fit.low_rank + np.clip(readings - fit.low_rank, -SMALL_ANOMALY, SMALL_ANOMALY)
    lasting = _lasting_factors(cleaned, known)
    suspects = known & (lasting != 1)
    segments = find_level_shifts(fit, known, cleaned / lasting, suspects, days)
    if not segments:
        return []
    found = _likely(fit, segments, FIRST_CHANCE, days)
    for segment in found:
        readings[segment.detector].ravel()[segment.span] *= np.exp(-segment.size)
    readings[:, :-days] /= lasting[:, :-days]  # the first pass has no word on those days
    suspects[:, -days:] = mask_of(found, known.shape)[:, -days:]
    return find_level_shifts(fit, known, readings.clip(-LARGEST_LEVEL, LARGEST_LEVEL), suspects, days)


def _likely(fit: LowRankFit, segments: list[LevelShift], least: float, days: int) -> list[LevelShift]:
    """Real traffic can run high or low for a day, but does not switch. So only steps show how common faults are."""
    if not segments:
        return []
    evidence = np.array([log_odds(segment.features, WEIGHTS) for segment in segments])
    detectors = np.array([segment.detector for segment in segments])
    stepped = np.array([segment.stepped for segment in segments])
    slots = fit.known.shape[2]
    exposure, earlier = fit.known[:, -days:].sum(axis=(1, 2)) / slots, fit.known[0].size - days * slots
    rate = fault_rate(evidence[stepped], detectors[stepped], exposure, RAREST)
    chances = expit(evidence + np.log(np.where(stepped, rate, RAREST_STEPLESS + 2 * (rate - RAREST))))
    crowded = _crowded(segments, evidence > PLAUSIBLE, earlier, fit.known[0].size)
    real = crowded & ~stepped
    dips = np.flatnonzero((evidence > PLAUSIBLE) & [segment.size < 0 for segment in segments])
    if len(dips):  # as downstream of a closure
        ends = np.array([segments[index].time[[0, -1]] for index in dips])
        real[dips] |= coincident(ends - earlier, days * slots, slots)
    return [segments[index] for index in np.flatnonzero((chances > least) & ~real)]


def _crowded(segments: list[LevelShift], plausible: Mask, start: int, stop: int) -> Mask:
    """Whether more other detectors are shifted the same way at the same time than chance would have it."""
    shifted = np.zeros((2, stop))
    for index in np.flatnonzero(plausible):
        shifted[int(segments[index].size > 0), segments[index].span] += 1
    others = np.array([np.median(shifted[int(s.size > 0), s.span]) for s in segments]) - plausible
    usual = shifted[:, start:].mean(axis=1)[[int(segment.size > 0) for segment in segments]]
    return np.asarray((others >= CROWD) & (pdtrc(np.maximum(others, 1) - 1, usual) < COINCIDENCE))


def _lasting_factors(cleaned: Floats, known: Mask) -> Floats:
    """A first idea of each detector-day's factor, where it lasts for days: the low-rank part follows such a fault."""
    levels = np.log(np.maximum(cleaned.mean(axis=2), 1e-3))
    levels -= np.median(levels, axis=1, keepdims=True)
    if len(levels) > 2:
        levels -= np.median(levels, axis=0)
    levels -= np.median(levels, axis=1, keepdims=True)
    lasting = ndimage.median_filter(levels, size=(1, LASTING_DAYS), mode="nearest")
    lasting *= np.abs(lasting) > LASTING_SHIFT
    lasting[~known.any(axis=(1, 2))] = 0
    return np.asarray(np.exp(lasting)[:, :, None])
