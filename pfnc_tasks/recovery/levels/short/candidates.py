"""Segments in which a detector reads a constant multiple of its baseline, with the features of each."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.runs import find_runs
from pfnc_tasks.recovery.levels.short.log_ratios import LogRatios
from pfnc_tasks.recovery.levels.short.viterbi import neg_log_likelihood, shifted_cells
from pfnc_tasks.recovery.reference.baseline import Baseline
from pfnc_tasks.recovery.reference.fit import JAM_DIRECTION, LowRankFit
from pfnc_tasks.recovery.reference.usual import usual_range
from pfnc_tasks.recovery.stats.windows import last_days

FEWEST_READINGS = 3
SHORTEST = 1 / 16  # of a day
FARTHEST_EDGE = 1 / 8  # of a day: across a longer gap, a step cannot be seen
CLEAR_EDGE = 5.0  # nats: a likelihood ratio of 150
CLEAR_MISS = 0.3  # of the shift
LEAST_SHIFT = 0.33  # as a logarithm: traffic itself often moves by less
LOWEST_MULTIPLE = 0.15  # a trickle that is left is a closure or a standstill


@dataclass(frozen=True)
class LevelShift:
    detector: int
    time: Ints
    """Its readings' places in the detector's series."""
    size: float
    """The logarithm of the multiple."""
    stepped: bool
    """Whether it begins or ends with a clear step of its own size."""
    features: Mapping[str, float]

    @property
    def span(self) -> slice:
        return slice(self.time[0], self.time[-1] + 1)


def mask_of(shifts: Iterable[LevelShift], shape: tuple[int, ...]) -> Mask:
    mask = np.zeros(shape, dtype=bool)
    for shift in shifts:
        mask[shift.detector].ravel()[shift.time] = True
    return mask


def find_level_shifts(fit: LowRankFit, known: Mask, cleaned: Floats, suspects: Mask, days: int) -> list[LevelShift]:
    """Among the `known` readings of the last `days`.

    `cleaned` is the best idea so far of the truth, and `suspects` that of the faults.
    """
    slots = known.shape[2]
    fit, earlier = fit.last(days), (known.shape[1] - days) * slots
    baseline = Baseline.of(cleaned, known & ~suspects, days)
    ratios = LogRatios.of(fit, baseline, last_days(known, days), last_days(suspects, days))
    scorer = _Scorer(fit, baseline, ratios, *usual_range(cleaned))
    shifts = []
    for detector, span in find_runs(shifted_cells(ratios, slots, SHORTEST * slots)).slices():
        time = span.start + np.flatnonzero(ratios.known[detector, span])
        counted = np.count_nonzero(fit.readings[detector].take(time) > 0)
        if counted >= max(FEWEST_READINGS, len(time) / 2) and span.stop - span.start >= SHORTEST * slots:
            shifts.append(replace(scorer.scored(detector, time), time=time + earlier))
    return [shift for shift in shifts if shift.size > np.log(LOWEST_MULTIPLE) and abs(shift.size) > LEAST_SHIFT]


@dataclass(frozen=True)
class _Scorer:
    fit: LowRankFit
    baseline: Baseline
    ratios: LogRatios
    low: Floats
    high: Floats

    def scored(self, detector: int, time: Ints) -> LevelShift:
        slots = self.low.shape[1]
        weights = self.ratios.spread[detector, time] ** -2
        weights /= weights.sum()
        ratio = self.ratios.ratio[detector, time]
        shift = float(weights @ ratio)
        direction, size = np.sign(shift), abs(shift) + 1e-3
        readings, usual, shared = (
            a[detector].take(time) for a in (self.fit.readings, self.baseline.usual, self.baseline.shared)
        )
        own = abs(weights @ (np.sqrt(np.abs(readings)) - np.sqrt(np.abs(usual)))) + 0.01
        extreme = (self.high if direction > 0 else self.low)[detector, time % slots]
        inside = self._support(detector, time[1:], (1 - self.ratios.autocorrelation[detector, time[1:]]) * shift)
        edges, misses = zip(*(self._edge(detector, time, shift, side) for side in (-1, 1)), strict=True)
        # The divisors and bounds put the features on like scales. The fitted weights depend on them.
        features = {
            "weaker_edge": np.arcsinh(min(edges) / 2),
            "stronger_edge": np.arcsinh(max(edges) / 2),
            "blurred": sum(misses) / 2,
            "inside": np.arcsinh(self.ratios.effective_share[detector] * inside / 4),
            "unsteady": np.log(weights @ np.abs(ratio - shift) / size + 0.03),
            "length": np.log(min((time[-1] - time[0] + 1) / slots, 0.25)),
            "beyond_usual": weights @ (direction * (readings - extreme) > 0),
            "shared": np.clip(direction * (weights @ shared) / own, -0.3, 1),
            "disturbed_day": (weights @ self.baseline.disturbance[time // slots]) * (max(edges) < CLEAR_EDGE),
            "dip": direction < 0,
            "like_a_jam": direction == JAM_DIRECTION[self.fit.kind],
        }
        stepped = any(edge > CLEAR_EDGE and miss < CLEAR_MISS for edge, miss in zip(edges, misses, strict=True))
        return LevelShift(detector, time, shift, stepped, {name: float(value) for name, value in features.items()})

    def _edge(self, detector: int, time: Ints, shift: float, side: int) -> tuple[float, float]:
        """The nats for a step at the start (-1) or end (1), and the share of it by which the readings miss it."""
        inner = time[0 if side < 0 else -1]
        beyond = np.flatnonzero(self.ratios.known[detector, inner::side][1 : self.low.shape[1] + 1])
        outer = inner + side * (1 + beyond[0]) if len(beyond) else inner
        if not 0 < abs(self.fit.clock[outer] - self.fit.clock[inner]) <= FARTHEST_EDGE * self.low.shape[1]:
            return 0.0, 0.5
        step = shift if side < 0 else -shift * self.ratios.autocorrelation[detector, outer]
        within, without = np.maximum(self.fit.readings[detector].take([inner, outer]), 0) + 0.005
        miss = abs(np.log(within / without) - shift) / (abs(shift) + 1e-3)
        return self._support(detector, np.array([max(inner, outer)]), step), min(float(miss), 1)

    def _support(self, detector: int, time: Ints, step: Floats | float) -> float:
        """By how many nats `step` explains the innovation at these times better than nothing does."""
        innovation, spread = self.ratios.innovation[detector, time], self.ratios.innovation_spread[detector, time]
        return float(np.sum(neg_log_likelihood(innovation / spread) - neg_log_likelihood((innovation - step) / spread)))
