"""The demo's corridor: ten weeks with gaps, a holiday and a repair, then a day with a crash, a diversion and faults."""

from dataclasses import dataclass, replace
from datetime import date
from enum import IntEnum

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints
from pfnc_tasks.onboarding.demo.traffic import SLOTS, SLOTS_AN_HOUR, SPACING, Incident, Traffic, corridor

LAST_DAY = date(2025, 5, 19)
"""A Monday. It is fixed, so that the demo gives the same figures whenever it is run."""

FREEWAY_DETECTORS = 16
"""They come first. Then come one on a frontage road, one on the other carriageway, and two on a street."""

HOLIDAY = date(2025, 3, 31)
"""César Chávez Day, a Monday, which the calendar "US-CA" has."""

REPAIRED_DETECTOR = "main-east"
"""It lacked a lane from its first day until a repair."""

_DAYS = 70
_FIRST_MILE = 10
_MILES_A_DEGREE = 69  # of latitude
_CRASH = Incident(day=_DAYS - 1, hour=12.5, hours=0.75, detector=10)
_WORKS_DETECTOR, _DIVERTED_SHARE = 3, 0.4
_LOST_LANE, _FRONTAGE, _STREET = 5, FREEWAY_DETECTORS, FREEWAY_DETECTORS + 2
_REPAIRED_DAYS_AGO = 12


class Planted(IntEnum):
    """What was done to a reading. The demo prints the names."""

    NOTHING = 0
    DIVERSION = 1
    LANE_REPAIRED = 2
    NO_READING = 3
    LANE_LOST_FIVE_WEEKS_AGO = 4
    ONE_VALUE_REPEATED = 5
    NOTHING_COUNTED = 6
    WILD_COUNT = 7
    IMPOSSIBLE_SPEED = 8
    NO_SPEED_UNDER_TRAFFIC = 9
    LANE_LOST_FROM_THE_START = 10

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


PLANTED_FAULTS = tuple(kind for kind in Planted if Planted.NO_READING < kind < Planted.LANE_LOST_FROM_THE_START)
"""Those of the last day."""


@dataclass(frozen=True)
class Scenario:
    truth: Traffic
    reported: Traffic
    planted: dict[str, Ints]
    """For each measure, a `Planted` for each cell."""
    places: list[dict[str, object]]
    """The lines of the table of detectors."""


def demo_scenario(seed: int = 0) -> Scenario:
    rng = np.random.default_rng(seed)
    miles = _FIRST_MILE + SPACING * np.arange(FREEWAY_DETECTORS)
    places = [_place(f"mile-{mile:.1f}", f"Exit {number}", "Freeway", mile) for number, mile in enumerate(miles, 1)]
    places.append(_place("frontage", "Frontage road", "Frontage", miles[_WORKS_DETECTOR]))
    names = [str(place["detector"]) for place in places]
    truth = _with_frontage_road(corridor(names[:-1], _DAYS, LAST_DAY, rng, [_CRASH]), names[-1], rng)
    places[_LOST_LANE]["site"] = f"Exit {_LOST_LANE + 1}"
    places.append(places[_LOST_LANE] | {"detector": f"{names[_LOST_LANE]}-south", "direction": "S"})
    street = _place("", "Main Street", "Main", miles[9]) | {"site": "Main Street"}
    places += [street | {"detector": f"main-{way}", "direction": way[0].upper()} for way in ("east", "west")]
    truth = _with_two_way_roads(truth, [str(place["detector"]) for place in places[len(names) :]], rng)
    holiday = truth.days.index(HOLIDAY)
    for values in truth.measures.values():  # its traffic is that of a Sunday, but not a copy of one
        values[:, holiday] = np.roll(values[:, holiday - 8], 1, axis=1)
    damage = _Damage(truth)
    for measure in ("flow", "occupancy"):
        for detector in (_WORKS_DETECTOR, _FRONTAGE):
            damage.planted[measure][detector].ravel()[_WORKS] = Planted.DIVERSION
    _plant_faults(damage)
    _plant_gaps(damage, rng)
    return Scenario(truth, replace(truth, measures=damage.values), damage.planted, places)


def _place(detector: str, name: str, road: str, mile: float) -> dict[str, object]:
    """On an imaginary road that winds north, with the frontage road just east of it and the street to its west."""
    latitude = 36 + mile / _MILES_A_DEGREE
    longitude = -120 + 0.015 * np.sin(mile / 1.5) + {"Frontage": 0.006, "Main": -0.012}.get(road, 0)
    where = {"position": mile, "latitude": round(latitude, 5), "longitude": round(longitude, 5)}
    return {"detector": detector, "name": name, "road": road, "direction": "N", "site": "", **where}


def _hours(start: float, end: float | None = None) -> slice:
    """Counted from the last day's midnight. Without an end, one slot."""
    first = (_DAYS - 1) * SLOTS + round(start * SLOTS_AN_HOUR)
    return slice(first, first + (1 if end is None else round((end - start) * SLOTS_AN_HOUR)))


_WORKS = _hours(6, 24)


def _with_frontage_road(freeway: Traffic, name: str, rng: np.random.Generator) -> Traffic:
    """Add a quiet road beside the freeway. On the last day, roadworks send some of the freeway's traffic along it."""
    usual = np.median(freeway.measures["flow"], axis=0, keepdims=True) / 3
    flow, speed = rng.poisson(usual).clip(1).astype(float), rng.normal(45, 1.5, usual.shape).round(1)
    added = {"flow": flow, "speed": speed, "occupancy": (1.5 * flow / speed).round(2)}
    measures = {measure: np.concatenate([values, added[measure]]) for measure, values in freeway.measures.items()}
    flows, occupancies = (
        measures[measure].reshape(len(freeway.detectors) + 1, -1) for measure in ("flow", "occupancy")
    )
    moved = np.rint(_DIVERTED_SHARE * flows[_WORKS_DETECTOR, _WORKS])
    for detector, change in ((_WORKS_DETECTOR, -moved), (-1, moved)):
        occupancies[detector, _WORKS] = (occupancies[detector, _WORKS] * (1 + change / flows[detector, _WORKS])).round(
            2
        )
        flows[detector, _WORKS] += change
    return Traffic([*freeway.detectors, name], freeway.days, measures)


def _with_two_way_roads(traffic: Traffic, names: list[str], rng: np.random.Generator) -> Traffic:
    """Add the freeway's other direction at one place, and both directions of a street."""
    usual = np.median(traffic.measures["flow"][:3], axis=0)
    own = traffic.measures["flow"][_LOST_LANE].mean() / usual.mean()
    flow = rng.poisson(usual * np.array([own, 0.3, 0.3])[:, None, None]).clip(1).astype(float)
    speed = rng.normal(np.array([67, 32, 32])[:, None, None], 1.5, flow.shape).round(1)
    added = {"flow": flow, "speed": speed, "occupancy": (1.5 * flow / speed).round(2)}
    measures = {measure: np.concatenate([values, added[measure]]) for measure, values in traffic.measures.items()}
    return Traffic([*traffic.detectors, *names], traffic.days, measures)


class _Damage:
    def __init__(self, truth: Traffic) -> None:
        self.values = {name: values.copy() for name, values in truth.measures.items()}
        self.planted: dict[str, Ints] = {name: np.zeros(one.shape, np.uint8) for name, one in self.values.items()}

    def series(self, measure: str, detector: int) -> Floats:
        view: Floats = self.values[measure][detector].ravel()
        return view

    def plant(self, kind: Planted, measure: str, detector: int, slots: slice, value: Floats | float) -> None:
        self.series(measure, detector)[slots] = value
        self.planted[measure][detector].ravel()[slots] = kind

    def drop(self, detector: int, slots: slice) -> None:
        for measure in self.values:
            self.plant(Planted.NO_READING, measure, detector, slots, np.nan)


def _plant_faults(damage: _Damage) -> None:
    repeated, weak = _hours(9, 24), _hours(-35 * 24, 24)
    for measure in damage.values:
        damage.plant(Planted.ONE_VALUE_REPEATED, measure, 2, repeated, damage.series(measure, 2)[repeated.start - 1])
        damage.plant(Planted.NOTHING_COUNTED, measure, 12, _hours(15, 19), 0)
    broken = slice(_hours(-_REPAIRED_DAYS_AGO * 24).start)
    for measure, decimals in (("flow", 0), ("occupancy", 2)):
        for kind, detector, slots, share in (
            (Planted.LANE_LOST_FIVE_WEEKS_AGO, _LOST_LANE, weak, 0.65),
            (Planted.LANE_LOST_FROM_THE_START, _STREET, broken, 0.5),
        ):
            damage.plant(
                kind, measure, detector, slots, (damage.series(measure, detector)[slots] * share).round(decimals)
            )
        damage.planted[measure][_STREET].ravel()[broken.stop :] = Planted.LANE_REPAIRED
    for hour in (3.5, 10.25, 14, 21):
        damage.plant(Planted.WILD_COUNT, "flow", 14, _hours(hour), damage.series("flow", 14)[_hours(hour)] + 350)
    for hour in (5, 11, 19.5):
        damage.plant(Planted.IMPOSSIBLE_SPEED, "speed", 0, _hours(hour, hour + 0.25), 255)
    for hour in (6, 10.5, 15, 20):
        damage.plant(Planted.NO_SPEED_UNDER_TRAFFIC, "speed", 7, _hours(hour), 0)


def _plant_gaps(damage: _Damage, rng: np.random.Generator) -> None:
    for detector in range(len(damage.values["flow"])):
        for start in rng.integers(_DAYS * SLOTS, size=_DAYS):
            damage.drop(detector, slice(start, start + rng.geometric(0.25)))
        day = rng.integers(_DAYS - 1)
        damage.drop(detector, slice(day * SLOTS, day * SLOTS + rng.integers(SLOTS // 4, SLOTS)))
        damage.drop(detector, _hours(19, 19.25))  # the whole feed stalls
    damage.drop(9, _hours(11, 15))  # in the crash's queue
    damage.drop(13, _hours(-2 * 24 - 10, 24))  # without power since Friday afternoon
