"""A dead detector, which reports zero where there is traffic."""

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.recovery.faults.runs import Runs
from pfnc_tasks.recovery.faults.scene import Scene

EVIDENCE = 2.0  # nats per log(slots in a day)
# What a zero counts for where next to nothing was expected: a quiet ramp must be silent for hours.
QUIET_WEIGHT = 0.15
LEEWAY = 16  # parts of a day
SEVERAL = 8.0  # vehicles
FAIR_SHARE = 0.1  # of the detector's high reading


def zero_surprise(values: Floats, period: int) -> Floats:
    """For each zero, minus the log of how often this detector reads zero at that time. Zero in other cells."""
    runs = Runs.of(values)
    zero = runs.value == 0
    surprise = np.zeros(values.shape, dtype=np.float32)
    if zero.all() or not zero.any():
        return surprise
    counted = ~runs.endless
    zeros, readings = runs.precedent(runs.by_weekday_and_hour(period), zero, counted)
    # A road that is shut every Sunday: most weeks must show it, and more than one.
    weekly = (zeros >= 0.9 * readings) & (zeros > np.ceil(values.shape[2] / 24))
    dead = np.zeros_like(zero)
    for _ in range(2):  # the second time, one fault is no longer a precedent for the next
        zeros, readings = runs.precedent(runs.by_hour(), zero, counted & ~dead)
        nats = np.where(weekly, 0, -np.log((zeros + 0.5) / (readings + 1)))
        dead = runs.total(nats, zero) > 2 * _needed(values)
    surprise.ravel()[runs.cell[zero]] = nats
    # A night that is always empty may begin earlier or end later.
    zeros_only = np.where(values == 0, surprise, np.inf).reshape(len(values), -1)
    nearby = ndimage.minimum_filter1d(zeros_only, 2 * (values.shape[2] // LEEWAY) + 1).reshape(values.shape)
    return np.where(values == 0, nearby, surprise)


def find_zeros(values: Floats, surprise: Floats, busy: Floats | float = 1.0) -> Mask:
    """Runs of zeros that are too surprising. `busy`, from 0 to 1, says how clearly traffic was expected in a cell."""
    if not surprise.any():
        return np.zeros(values.shape, dtype=bool)
    runs = Runs.of(values)
    zero = runs.value == 0
    nats = (surprise * np.maximum(busy, QUIET_WEIGHT)).ravel()[runs.cell[zero]]
    return runs.mask((runs.length > 1) & (runs.total(nats, zero) > _needed(values)))


def expected_traffic(scene: Scene) -> Floats:
    """From 0 where RTC-PFNC expects a vehicle or less, to 1 where it expects several, and a fair share of the peak."""
    vehicles = scene.low_rank / np.maximum(scene.step, 1e-6)
    return np.asarray(np.minimum((vehicles - 1) / (SEVERAL - 1), scene.low_rank / FAIR_SHARE)).clip(0, 1)


def _needed(values: Floats) -> float:
    return float(EVIDENCE * np.log(max(values.shape[2], 12)))
