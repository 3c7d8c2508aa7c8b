"""The demo's corridor: four weeks with everyday gaps, and a last day with a crash and every kind of fault."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.onboarding.demo.traffic import SLOTS, SLOTS_AN_HOUR, SPACING, Incident, Traffic, corridor

LAST_DAY = date(2025, 5, 19)
"""A Monday. It is fixed, so that the demo gives the same figures whenever it is run."""

_DETECTORS, _DAYS = 16, 28
_CRASH = Incident(day=_DAYS - 1, hour=12.5, hours=0.75, detector=10)


@dataclass(frozen=True)
class Scenario:
    truth: Traffic
    reported: Traffic
    planted: dict[str, Ints]
    """For each measure, the `Reason` that each cell deserves."""


def demo_scenario(seed: int = 0) -> Scenario:
    rng = np.random.default_rng(seed)
    names = [f"mile-{10 + place * SPACING:.1f}" for place in range(_DETECTORS)]
    truth = corridor(names, _DAYS, LAST_DAY, rng, [_CRASH])
    damage = _Damage(truth)
    _plant_faults(damage)
    _plant_gaps(damage, rng)
    return Scenario(truth, replace(truth, measures=damage.values), damage.planted)


class _Damage:
    def __init__(self, truth: Traffic) -> None:
        self.values = {name: values.copy() for name, values in truth.measures.items()}
        self.planted: dict[str, Ints] = {name: np.zeros(one.shape, np.uint8) for name, one in self.values.items()}

    def series(self, measure: str, detector: int) -> Floats:
        view: Floats = self.values[measure][detector].ravel()
        return view

    def plant(self, reason: Reason, measure: str, detector: int, slots: slice, value: Floats | float) -> None:
        self.series(measure, detector)[slots] = value
        self.planted[measure][detector].ravel()[slots] = reason

    def drop(self, detector: int, slots: slice) -> None:
        for measure in self.values:
            self.plant(Reason.GAP, measure, detector, slots, np.nan)


def _hours(start: float, end: float | None = None) -> slice:
    """Counted from the last day's midnight. Without an end, one slot."""
    first = (_DAYS - 1) * SLOTS + round(start * SLOTS_AN_HOUR)
    return slice(first, first + (1 if end is None else round((end - start) * SLOTS_AN_HOUR)))


def _plant_faults(damage: _Damage) -> None:
    frozen, weak = _hours(9, 24), _hours(-38, 24)
    for measure in damage.values:
        damage.plant(Reason.STUCK, measure, 2, frozen, damage.series(measure, 2)[frozen.start - 1])
        damage.plant(Reason.ZEROS, measure, 12, _hours(15, 19), 0)
    damage.plant(Reason.GAIN, "flow", 5, weak, np.rint(damage.series("flow", 5)[weak] * 0.55))
    for hour in (3.5, 10.25, 14, 21):
        damage.plant(Reason.SPIKE, "flow", 14, _hours(hour), damage.series("flow", 14)[_hours(hour)] + 350)
    for hour in (5, 11, 19.5):
        damage.plant(Reason.OUT_OF_RANGE, "speed", 0, _hours(hour, hour + 0.25), 255)
    for hour in (6, 10.5, 15, 20):
        damage.plant(Reason.INCONSISTENT, "speed", 7, _hours(hour), 0)  # vehicles are counted, at no speed


def _plant_gaps(damage: _Damage, rng: np.random.Generator) -> None:
    for detector in range(_DETECTORS):
        for start in rng.integers(_DAYS * SLOTS, size=_DAYS):
            damage.drop(detector, slice(start, start + rng.geometric(0.25)))
        day = rng.integers(_DAYS - 1)
        damage.drop(detector, slice(day * SLOTS, day * SLOTS + rng.integers(SLOTS // 4, SLOTS)))
        damage.drop(detector, _hours(19, 19.25))  # the whole feed stalls
    damage.drop(9, _hours(11, 15))  # in the crash's queue
