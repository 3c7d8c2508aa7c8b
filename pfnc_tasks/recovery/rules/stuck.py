"""A detector that repeats its last reading.

The repeats of a run are claimed if Σ −log p > 3 log(slots in a day). Here p is how often this detector repeats a
reading outside the run: at any time, at that hour or at that value, whichever is most often. Zeros are judged apart.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import WEEK
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.rules.claiming import Figure, by_detector
from pfnc_tasks.recovery.stats.repeats import ValueRuns, log_slots
from pfnc_tasks.recovery.stats.scale import high_readings, resolutions
from pfnc_tasks.recovery.verdict.claims import Claim, Fact

EVIDENCE = 3.0  # nats for each unit of log(slots in a day)
FEWEST_REPEATS = 2
# How many readings a broader rate of repeats is worth, beside a narrower one.
PRIOR_READINGS = 4.0
MOST_PRIOR_READINGS = 200  # the same for the network's rate, which is otherwise worth one repeat
NEARLY_EMPTY, NEARLY_FULL = 0.2, 0.9  # a share of the level at that quantile
CEILING = 1.3  # of the detector's high reading: beyond is a code for an error
FREE_FLOW = 0.8  # of the detector's median speed


def find(evidence: Evidence) -> Iterator[Claim]:
    if evidence.kind != "speed":
        yield from _find(evidence, evidence.readings)


def find_speeds(evidence: Evidence) -> Iterator[Claim]:
    """A feed may repeat the last speed while no vehicle passes, so these wait until dead counts are known."""
    if evidence.kind == "speed":
        yield from _find(evidence, np.where(evidence.no_traffic(), np.nan, evidence.readings))


def _find(evidence: Evidence, values: Floats) -> Iterator[Claim]:
    kind = evidence.kind
    runs = ValueRuns.of(values)
    candidate = runs.repeat & (runs.value != 0) & (runs.length > FEWEST_REPEATS)
    if kind in ("level", "speed"):
        candidate &= ~_at_ceiling(runs, values)
    if not candidate.any():
        return
    counted, needed = ~runs.endless & (runs.value != 0), EVIDENCE * log_slots(values.shape[2])
    # No chance is lower than the detector's usual one, so that shows quickly whether any run can be stuck.
    if not (candidate & (runs.total(-np.log(_usual_chance(runs, counted)), runs.repeat) > needed)).any():
        return
    resting, stuck = _resting_values(runs, kind), np.zeros_like(candidate)
    least = _chance_of_equal_counts(runs, values) if kind == "count" else 0
    for _ in range(2):  # the second time, one fault is no longer a precedent for the next
        chance = _chance_of_repeat(runs, counted & ~stuck, resting, WEEK if kind == "level" else None)
        nats = runs.total(-np.log(np.maximum(chance, least)), runs.repeat)
        stuck = candidate & (nats > needed)
        if not stuck.any():
            return
    # The reading that is repeated was good, unless the fault is older than the window.
    first = np.diff(runs.detector, prepend=-1) > 0
    cells, figure = runs.mask(stuck | (first & np.roll(stuck, -1))), Figure(runs.by_cell(nats), needed)
    yield from by_detector(evidence, cells, Reason.STUCK, Fact.PROVEN, surprise=figure)


def _chance_of_equal_counts(runs: ValueRuns, values: Floats) -> Floats:
    """For each repeat. Two Poisson counts of mean n are equal once in √(4πn) times, however rare that n is here."""
    with np.errstate(over="ignore"):
        vehicles = np.abs(runs.value[runs.repeat]) / resolutions(values).ravel()[runs.detector[runs.repeat]]
        return np.where(vehicles > 1, 1 / np.sqrt(4 * np.pi * np.maximum(vehicles, 1)), 0)


def _rate(runs: ValueRuns, counted: Mask, group: Ints, prior: Floats | float, weight: float = PRIOR_READINGS) -> Floats:
    """For each repeat, how often the readings of its group repeat, shrunk towards `prior`."""
    repeats, readings = runs.precedent(group, runs.repeat, counted)
    return np.asarray((repeats + weight * prior) / (readings + weight))


def _usual_chance(runs: ValueRuns, counted: Mask) -> Floats:
    """For each repeat, its detector's rate, shrunk towards that of the network's median reading."""
    readings = np.bincount(runs.detector)
    rates = np.bincount(runs.detector[runs.repeat], minlength=len(readings)) / np.maximum(readings, 1)
    network = max(float(np.quantile(rates, 0.5, weights=readings, method="inverted_cdf")), 2 / (len(runs.run) + 2))
    return _rate(runs, counted, runs.detector, network, min(1 / network, MOST_PRIOR_READINGS))


def _chance_of_repeat(runs: ValueRuns, counted: Mask, resting: Ints, period: int | None) -> Floats:
    """For each repeat, the most forgiving of the rates at which others like it occur."""
    usual, rate = _usual_chance(runs, counted), partial(_rate, runs, counted)
    # An hour has too few readings to show that repeats are rarer then, only that they are commoner.
    chance = np.maximum(usual, rate(runs.by_hour(), np.maximum(usual, rate(runs.hour, usual))))
    if period:  # a car park may stand still every Sunday
        chance = np.maximum(chance, rate(runs.by_weekday_and_hour(period), chance, 1.0) ** 2)
    # Rests come in bursts, so a value at which the detector often rests gets the benefit of a second chance.
    rests = 1 - (1 - rate(resting, chance)) ** 2
    return np.where(resting[runs.repeat] > 0, np.maximum(chance, rests), chance)


def _resting_values(runs: ValueRuns, kind: Kind) -> Ints:
    """Groups: one detector at one value where traffic may really rest. Group 0 is every other reading."""
    group = np.zeros(len(runs.run), dtype=np.int64)
    for readings in np.split(np.arange(len(group)), np.flatnonzero(np.diff(runs.detector)) + 1):
        value = runs.value[readings]
        distinct, rank = np.unique(value, return_inverse=True)
        if kind == "speed":
            rests = value >= FREE_FLOW * np.median(value)
        else:
            rests = (kind == "level") | (value <= np.median(distinct) / 2)
        if kind == "level":  # few come and go while it is nearly empty, at whichever value
            rank[value < NEARLY_EMPTY * np.quantile(value, NEARLY_FULL)] = 0
        group[readings] = np.where(rests, readings[0] + rank + 1, 0)
    return group


def _at_ceiling(runs: ValueRuns, values: Floats) -> Mask:
    """At the detector's highest, for less than a day: a full car park or a capped speed, even for the first time."""
    highest = np.fmax.reduce(values, axis=(1, 2))
    highest[highest / CEILING > high_readings(values).ravel()] = np.nan
    full: Mask = (runs.value == highest[runs.detector]) & (runs.length < values.shape[2])
    return full
