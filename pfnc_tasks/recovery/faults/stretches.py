"""Stretches of readings that a gain would explain, with the signs for and against each."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.runs import find_runs
from pfnc_tasks.recovery.faults.outlook import Outlook, habits
from pfnc_tasks.recovery.faults.ratios import Ratios
from pfnc_tasks.recovery.faults.scene import JAM_DIRECTION, Scene
from pfnc_tasks.recovery.faults.shifts import find_shifts, misfit

FEWEST_READINGS = 3
SHORTEST = 1 / 16  # of a day
FARTHEST_EDGE = 1 / 8  # of a day: across a longer gap, a step cannot be seen
CLEAR_EDGE = 5.0  # nats
CLEAR_MISS = 0.3  # of the shift
LEAST_SHIFT = 0.33  # as a logarithm: traffic itself often moves by less
LOWEST_GAIN = 0.15  # a trickle that is left is a closure or a standstill


@dataclass(frozen=True)
class Stretch:
    detector: int
    time: Ints
    """Its readings' places in the detector's series."""
    shift: float
    """The logarithm of the gain."""
    stepped: bool
    """Whether it begins or ends with a clear step of the gain's own size."""
    signs: Mapping[str, float]

    @property
    def span(self) -> slice:
        return slice(self.time[0], self.time[-1] + 1)


def mask_of(stretches: Iterable[Stretch], shape: tuple[int, ...]) -> Mask:
    mask = np.zeros(shape, dtype=bool)
    for stretch in stretches:
        mask[stretch.detector].ravel()[stretch.time] = True
    return mask


def find_stretches(scene: Scene, known: Mask, cleaned: Floats, doubted: Mask) -> list[Stretch]:
    """Among the `known` readings. `cleaned` is the best idea so far of the truth, and `doubted` that of the faults."""
    outlook = Outlook.of(cleaned, known & ~doubted)
    ratios = Ratios.of(scene, outlook, known, doubted)
    judge = _Judge(scene, outlook, ratios, *habits(cleaned))
    slots = known.shape[2]
    stretches = []
    for detector, span in find_runs(find_shifts(ratios, slots)).slices():
        time = span.start + np.flatnonzero(ratios.known[detector, span])
        counted = np.count_nonzero(scene.readings[detector].take(time) > 0)
        if counted >= max(FEWEST_READINGS, len(time) / 2) and span.stop - span.start >= SHORTEST * slots:
            stretches.append(judge.stretch(detector, time))
    return [
        stretch for stretch in stretches if stretch.shift > np.log(LOWEST_GAIN) and abs(stretch.shift) > LEAST_SHIFT
    ]


@dataclass(frozen=True)
class _Judge:
    scene: Scene
    outlook: Outlook
    ratios: Ratios
    low: Floats
    high: Floats

    def stretch(self, detector: int, time: Ints) -> Stretch:
        slots = self.low.shape[1]
        weights = self.ratios.spread[detector, time] ** -2
        weights /= weights.sum()
        ratio = self.ratios.ratio[detector, time]
        shift = float(weights @ ratio)
        way, size = np.sign(shift), abs(shift) + 1e-3
        readings, usual, shared = (
            a[detector].take(time) for a in (self.scene.readings, self.outlook.usual, self.outlook.shared)
        )
        own = abs(weights @ (np.sqrt(np.abs(readings)) - np.sqrt(np.abs(usual)))) + 0.01
        habit = (self.high if way > 0 else self.low)[detector, time % slots]
        inside = self._support(detector, time[1:], (1 - self.ratios.memory[detector, time[1:]]) * shift)
        edges, misses = zip(*(self._edge(detector, time, shift, side) for side in (-1, 1)), strict=True)
        signs = {
            "weaker_edge": np.arcsinh(min(edges) / 2),
            "stronger_edge": np.arcsinh(max(edges) / 2),
            "blurred": sum(misses) / 2,
            "inside": np.arcsinh(self.ratios.trust[detector] * inside / 4),
            "unsteady": np.log(weights @ np.abs(ratio - shift) / size + 0.03),
            "length": np.log(min((time[-1] - time[0] + 1) / slots, 0.25)),
            "unheard_of": weights @ (way * (readings - habit) > 0),
            "shared": np.clip(way * (weights @ shared) / own, -0.3, 1),
            "odd_day": (weights @ self.outlook.oddness[time // slots]) * (max(edges) < CLEAR_EDGE),
            "dip": way < 0,
            "like_a_jam": way == JAM_DIRECTION[self.scene.kind],
        }
        stepped = any(edge > CLEAR_EDGE and miss < CLEAR_MISS for edge, miss in zip(edges, misses, strict=True))
        return Stretch(detector, time, shift, stepped, {name: float(sign) for name, sign in signs.items()})

    def _edge(self, detector: int, time: Ints, shift: float, side: int) -> tuple[float, float]:
        """The nats for a step at the start (-1) or end (1), and the share of it by which the readings miss it."""
        inner = time[0 if side < 0 else -1]
        beyond = np.flatnonzero(self.ratios.known[detector, inner::side][1 : self.low.shape[1] + 1])
        outer = inner + side * (1 + beyond[0]) if len(beyond) else inner
        if not 0 < abs(self.scene.clock[outer] - self.scene.clock[inner]) <= FARTHEST_EDGE * self.low.shape[1]:
            return 0.0, 0.5
        step = shift if side < 0 else -shift * self.ratios.memory[detector, outer]
        within, without = np.maximum(self.scene.readings[detector].take([inner, outer]), 0) + 0.005
        miss = abs(np.log(within / without) - shift) / (abs(shift) + 1e-3)
        return self._support(detector, np.array([max(inner, outer)]), step), min(float(miss), 1)

    def _support(self, detector: int, time: Ints, step: Floats | float) -> float:
        """By how many nats `step` explains the news at these times better than nothing does."""
        news, spread = self.ratios.news[detector, time], self.ratios.news_spread[detector, time]
        return float(np.sum(misfit(news / spread) - misfit((news - step) / spread)))
