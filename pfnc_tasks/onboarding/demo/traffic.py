"""What working detectors along a freeway would report. Arrays are (detector, day, slot), in the direction of travel.

Demand has peaks, weekends and noise. Where it passes a bottleneck's capacity a queue grows upstream, in which speed
and occupancy follow a triangular fundamental diagram. Rates are per lane and hour, and distances are in miles.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import signal, special

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.core.days import DAY, date_range

SLOTS = 288
SLOTS_AN_HOUR = SLOTS // 24
SPACING = 0.5
CORRIDOR_DETECTORS = 20
MEASURES: dict[str, dict[str, Any]] = {
    "flow": {"kind": "count"},
    "speed": {"kind": "speed", "max": 100, "unit": "mph"},
    "occupancy": {"kind": "occupancy", "unit": "%"},
}
"""The `measures` of a configuration."""

# Textbook values for an urban freeway.
_CAPACITY, _MERGE_CAPACITY, _INCIDENT_CAPACITY = 2000.0, 1650.0, 750.0
_JAM_DENSITY, _FREE_DENSITY, _WAVE_SPEED = 190.0, 25.0, 14.0
_VEHICLE_MILES = 20 / 5280  # with the length of the loop
_INCIDENTS_A_DAY = 0.15
_HOURS = (np.arange(SLOTS) + 0.5) / SLOTS_AN_HOUR


@dataclass(frozen=True)
class Incident:
    day: int
    hour: float
    hours: float
    detector: int
    """The last one before the blocked lanes."""


@dataclass(frozen=True)
class Traffic:
    detectors: list[str]
    days: list[date]
    measures: Mapping[str, Floats]

    def rows(self) -> pa.Table:
        """Detector, timestamp and each measure, in order of time. Timestamps are on a clock that never changes."""
        columns = {name: values.transpose(1, 2, 0).ravel() for name, values in self.measures.items()}
        given = np.flatnonzero(~np.all([np.isnan(values) for values in columns.values()], axis=0))
        slot, detector = np.divmod(given, len(self.detectors))
        times = np.datetime64(self.days[0], "s") + slot * np.timedelta64(3600 // SLOTS_AN_HOUR, "s")
        readings = {name: pa.array(values[given], from_pandas=True) for name, values in columns.items()}
        return pa.table({"detector": pa.array(self.detectors).take(detector), "timestamp": times, **readings})


def network(detectors: int, days: int, last_day: date, seed: int = 0) -> Iterator[Traffic]:
    """Any number of detectors, a corridor at a time. A larger network starts with the corridors of a smaller."""
    for number, first in enumerate(range(0, detectors, CORRIDOR_DETECTORS)):
        names = [f"{place:06d}" for place in range(first, min(first + CORRIDOR_DETECTORS, detectors))]
        rng = np.random.default_rng([seed, number])
        incidents = [
            Incident(int(day), rng.uniform(6, 20), rng.uniform(0.3, 1), int(rng.integers(len(names))))
            for day in np.flatnonzero(rng.random(days) < _INCIDENTS_A_DAY)
        ]
        yield corridor(names, days, last_day, rng, incidents)


def corridor(
    detectors: Sequence[str], days: int, last_day: date, rng: np.random.Generator, incidents: Sequence[Incident] = ()
) -> Traffic:
    """One carriageway, with a merge near its end that jams in weekday peaks."""
    dates, count = date_range(last_day - (days - 1) * DAY, last_day), len(detectors)
    shape = (count, days, SLOTS)
    rate = np.broadcast_to(_demand(dates, rng), shape).copy()
    queued = np.zeros(shape)
    _hold_back(rate, queued, count * 9 // 10 - 1, np.full((days, SLOTS), _MERGE_CAPACITY))
    for incident in incidents:
        blocked = np.abs(_HOURS - incident.hour - incident.hours / 2) < incident.hours / 2
        day = slice(incident.day, incident.day + 1)
        capacity = np.where(blocked, _INCIDENT_CAPACITY, _CAPACITY)[None]
        _hold_back(rate[:, day], queued[:, day], incident.detector, capacity)

    free_speed = rng.uniform(66, 72, (count, 1, 1)) - 9 * (rate / _CAPACITY) ** 2 + _drift(rng, shape, 0.6, 0.9)
    queue_speed = rate / (_JAM_DENSITY - rate / _WAVE_SPEED) * np.exp(_drift(rng, shape, 0.1, 0.6))
    speed = (1 - queued) * free_speed + queued * np.minimum(queue_speed, free_speed)
    lanes = rng.integers(3, 5)
    ramps = rng.uniform(0.85, 1.1, (count, 1, 1)) * np.exp(_drift(rng, shape, 0.02, 0.95))
    usual = rate * ramps * lanes / SLOTS_AN_HOUR
    # Neighbours count mostly the same vehicles, so they share most of the chance in their counts.
    chance = 0.7 * rng.standard_normal(shape[1:]) + 0.5 * rng.standard_normal(shape)
    flow = np.rint(usual + np.sqrt(usual) * chance).clip(1)
    speed = (speed * (1 + rng.standard_normal(shape) * 0.12 / np.sqrt(flow))).clip(2, 90)
    occupancy = 100 * _VEHICLE_MILES * flow * SLOTS_AN_HOUR / lanes / speed * rng.normal(1, 0.03, shape)
    measures = {"flow": flow, "speed": speed.round(1), "occupancy": occupancy.clip(0.01, 95).round(2)}
    return Traffic(list(detectors), dates, measures)


def _demand(dates: Sequence[date], rng: np.random.Generator) -> Floats:
    """By (day, slot)."""

    def peak(hour: float, width: float) -> Floats:
        bell: Floats = np.exp(-0.5 * ((_HOURS - rng.normal(hour, 0.1, (len(dates), 1))) / width) ** 2)
        return bell

    daytime = special.expit((_HOURS - 5.8) / 0.6) * special.expit((21 - _HOURS) / 1.2)
    morning, evening = rng.permutation([640, 520])
    weekday = 130 + 1100 * daytime + morning * peak(7.8, 1.1) + evening * peak(17, 1.5)
    weekend = 160 + 250 * daytime + 950 * peak(14, 3.4)
    is_weekend = np.array([day.weekday() >= 5 for day in dates])[:, None]
    level = rng.normal(0, 0.02, (len(dates), 1)) + _drift(rng, (len(dates), SLOTS), 0.02, 0.9)
    demand: Floats = np.where(is_weekend, weekend, weekday) * np.exp(level)
    return demand


def _hold_back(rate: Floats, queued: Floats, place: int, capacity: Floats) -> None:
    """Put a bottleneck just after a detector: change `rate`, and how far into a queue each cell is, from 0 to 1."""
    excess = np.cumsum(rate[place] - capacity, axis=1) / SLOTS_AN_HOUR
    waiting = excess - np.minimum.accumulate(excess.clip(max=0), axis=1)
    passing = rate[place] - np.diff(waiting, axis=1, prepend=0) * SLOTS_AN_HOUR
    length = waiting / (_JAM_DENSITY - capacity.min() / _WAVE_SPEED - _FREE_DENSITY)
    rate[place + 1 :] *= passing / rate[place]
    for detector in range(place + 1):
        miles = (place - detector + 0.5) * SPACING
        inside = ((length - miles) / SPACING + 0.5).clip(0, 1)
        felt = np.roll(passing, round(miles / _WAVE_SPEED * SLOTS_AN_HOUR), axis=1)  # a change travels back as a wave
        rate[detector] += inside * (felt - rate[detector])
        queued[detector] = np.maximum(queued[detector], inside)


def _drift(rng: np.random.Generator, shape: tuple[int, ...], size: float, memory: float) -> Floats:
    """Noise of this standard deviation that lingers from slot to slot."""
    drift: Floats = signal.lfilter([size * np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(shape))
    return drift
