"""Regress each detector on the detectors that follow it most closely."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.recovery.completion.gaps import long_runs
from pfnc_tasks.recovery.completion.persistence import persistent
from pfnc_tasks.recovery.completion.ridge import fitted, random_features, shifted, standardised, time_of_day
from pfnc_tasks.recovery.reference.peers import correlations

# Fitted on gaps in the last day of four public sets.
NEIGHBOURS, CLOSEST = 16, 3
"""All the neighbours enter linearly. The closest also enter nonlinearly, and with their adjacent slots."""
# Chosen by judgement.
FEWEST_READINGS = 100
"""A detector with fewer is not regressed: the features would outnumber them."""
REPORTING, SILENT_MERIT = 0.6, 0.3
"""A neighbour that reports in less than the first share of a gap keeps the second of its merit."""
SMOOTH = 0.5
"""The regression is dropped if a straight line across the gap has under this share of its mean squared error."""
FILLED_WEIGHT = 0.2
"""Of a sample in which the closest neighbours are estimates, which may have come from this very detector."""


@dataclass(frozen=True)
class Neighbours:
    likeness: Floats
    """(detector, detector): the correlation of the departures from similar days. A detector is not its own."""

    @classmethod
    def of(cls, departures: Floats) -> "Neighbours":
        """`departures` is zero in gaps."""
        correlation = np.maximum(correlations(departures)[0], 0) + 1e-3
        np.fill_diagonal(correlation, 0)
        return cls(correlation)

    def reporting(self, detector: int, observed: Mask) -> tuple[Ints, Floats]:
        """The best neighbours in a gap whose (detector, slot) mask is given, and a column of their relative merits."""
        merit = self.likeness[detector] * np.where(observed.mean(axis=1) > REPORTING, 1, np.float32(SILENT_MERIT))
        best = np.argsort(-merit, kind="stable")[: min(NEIGHBOURS, len(merit) - 1)]
        return best, np.asarray(merit[best, None] / (merit.max() + 1e-9), np.float32)

    def mean(self, tensor: Floats) -> Floats:
        """For each detector, a mean over its neighbours in which the most alike count most."""
        least = np.sort(self.likeness, axis=1)[:, -NEIGHBOURS:][:, :1]
        weights = np.where(self.likeness >= least, self.likeness**3, 0)
        weights /= weights.sum(axis=1, keepdims=True) + 1e-20
        return (weights @ tensor.reshape(len(tensor), -1)).reshape(tensor.shape)


def from_neighbours(
    filled: Floats, observed: Mask, usual: Floats, neighbours: Neighbours, other_measures: Sequence[Floats]
) -> Floats:
    """`filled`, with the regression's value in the long gaps of each detector that has one on the last day.

    The last day is the one that is published. Elsewhere, and in brief gaps, the gain is not worth the time.
    """
    detectors, days, slots = filled.shape
    result, gaps = filled.copy(), long_runs(~observed[:, -1] & observed[:, -1].any(axis=0))
    seen, clock = observed.reshape(detectors, -1), time_of_day(days, slots)
    wanted = np.flatnonzero(gaps.any(axis=1) & (seen.sum(axis=1) >= FEWEST_READINGS))
    if not wanted.size:
        return result
    now, typical = (standardised(tensor.reshape(detectors, -1)) for tensor in (filled, usual))
    half_hour = 1 + 2 * (slots // 96)
    for one in wanted.tolist():
        others, scale = neighbours.reporting(one, observed[:, -1, gaps[one]])
        closest, own = others[:CLOSEST], typical[one : one + 1]
        beside = [standardised(measure.reshape(detectors, -1)[closest]) for measure in other_measures]
        near = [shifted(now[closest], lag) for lag in (-1, 1)] + beside
        core = [own, now[closest], *(rows[:-1] for rows in beside), clock]
        if half_hour > 1:  # tells a lasting jam from one stop-and-go wave
            core.append(ndimage.uniform_filter1d(now[closest[:-1]], half_hour))
        bends = random_features(np.concatenate(core))
        # Scaling a feature down penalises it more.
        linear = [scale * now[others], scale * typical[others], *(scale[:CLOSEST] * rows for rows in near)]
        weights = seen[one] * (FILLED_WEIGHT + (1 - FILLED_WEIGHT) * seen[closest].mean(axis=0) ** 2)
        departures = (filled[one] - usual[one]).ravel()
        fit = fitted(np.concatenate([own, *linear, bends]), departures, weights)
        if _interpolation_error(filled[one], int(gaps[one].sum())) < SMOOTH * np.mean(
            (departures - fit)[seen[one]] ** 2
        ):
            continue
        fit = fit + persistent(departures - fit, seen[one], slots)
        np.copyto(result[one], usual[one] + fit.reshape(days, slots), where=long_runs(~observed[one]))
    return result


def _interpolation_error(series: Floats, length: int) -> float:
    """The mean squared error of a straight line, in the middle of a gap of this length. `series` is (day, slot)."""
    half = (length + 1) // 2
    errors = series[:, half:-half] - (series[:, : -2 * half] + series[:, 2 * half :]) / 2
    return float(np.mean(errors**2)) if errors.size else np.inf
