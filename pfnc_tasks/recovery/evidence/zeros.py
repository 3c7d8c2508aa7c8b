"""How surprising each zero is, by how often its detector reads zero at that time outside the zero's own run."""

import numpy as np

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.core.days import HOURS, WEEK
from pfnc_tasks.recovery.stats.repeats import ValueRuns, log_slots
from pfnc_tasks.recovery.stats.windows import moving

EVIDENCE = 2.0  # nats for each unit of log(slots in a day)
QUIET_WEIGHT = 0.15  # of a zero where next to nothing was expected, so that a quiet ramp must be silent for hours
LEEWAY_DAYS = 1 / 16  # by which an empty night may begin earlier or end later
WEEKLY_SHARE = 0.9  # of the readings at that weekday and hour: the road is shut every week


def surprise_of(values: Floats) -> Floats:
    """For each zero, minus the log of how often this detector reads zero at that time. Zero in other cells."""
    surprise, slots = np.zeros(values.shape, dtype=np.float32), values.shape[2]
    rows = (values == 0).any(axis=(1, 2))
    if not rows.any() or not (np.abs(values) > 0).any():
        return surprise
    values, own = values[rows], surprise[rows]
    runs = ValueRuns.of(values)
    zero = runs.value == 0
    counted = ~runs.endless
    zeros, readings = runs.precedent(runs.by_weekday_and_hour(WEEK), zero, counted)
    weekly = (zeros >= WEEKLY_SHARE * readings) & (zeros > np.ceil(slots / HOURS))  # in more than one other week
    dead = np.zeros_like(zero)
    for _ in range(2):  # the second time, one plain fault is no longer a precedent for the next
        zeros, readings = runs.precedent(runs.by_hour(), zero, counted & ~dead)
        nats = np.where(weekly, 0, -np.log((zeros + 0.5) / (readings + 1)))  # with Jeffreys' prior
        dead = runs.total(nats, zero) > 2 * least_surprise(slots)
    own.ravel()[runs.cell[zero]] = nats
    zeros_only = np.where(values == 0, own, np.inf).reshape(len(values), -1)
    nearby = moving(np.minimum, zeros_only, int(slots * LEEWAY_DAYS)).reshape(values.shape)
    surprise[rows] = np.where(values == 0, nearby, 0)
    return surprise


def run_surprise(values: Floats, surprise: Floats, weight: Floats | float = 1.0) -> Floats:
    """At each zero of a run of two or more, the weighted sum of the run's surprise."""
    found, rows = np.zeros(values.shape, dtype=np.float32), surprise.any(axis=(1, 2))
    if rows.any():
        runs = ValueRuns.of(values[rows])
        zero = runs.value == 0
        nats = (surprise * np.maximum(weight, QUIET_WEIGHT))[rows].take(runs.cell[zero])
        found[rows] = runs.by_cell((runs.length > 1) * runs.total(nats, zero))
    return found


def least_surprise(slots: int) -> float:
    """From which a run of zeros is suspect."""
    return EVIDENCE * log_slots(slots)
