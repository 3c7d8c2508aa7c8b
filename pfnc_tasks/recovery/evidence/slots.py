"""What single slots show, once each detector's lasting changes of level are divided out."""

import math
from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import WEEK
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.recovery.evidence.departures import find_directions
from pfnc_tasks.recovery.evidence.outliers import find_outliers
from pfnc_tasks.recovery.evidence.zeros import least_surprise, run_surprise, surprise_of
from pfnc_tasks.recovery.levels.short.candidates import LevelShift, mask_of
from pfnc_tasks.recovery.levels.short.likely import likely_shifts
from pfnc_tasks.recovery.reference.balance import Balance
from pfnc_tasks.recovery.reference.fit import LowRankFit
from pfnc_tasks.solver.effort import is_easy

CLOSE_SLOTS = 2016  # by judgement: a week of five-minute slots, of which each hour of the day has 84
HABITUAL = 3.0  # nats: one reading in twenty at that hour


@dataclass(frozen=True)
class SlotEvidence:
    """Arrays are (detector, day, slot)."""

    level: Floats
    """The factor that was divided out."""
    zeros: Mask
    """The runs of zeros that are surprising for their detector. They are left out of `fit`."""
    surprise: Floats
    """In nats, for each zero."""
    idle: Mask
    """Zero speeds at an hour when the detector often has one. They are left out too."""
    fit: LowRankFit
    outliers: Ints
    """1 at each outlier upwards, -1 at each downwards, and 0 elsewhere."""
    sigmas: Floats
    """How far each suspect of the days that are searched closely is from its estimate."""
    shifts: list[LevelShift]
    directions: Ints | None
    """1 well above the usual, -1 well below it, else 0. Only for a measure that is evidence for others."""
    balance: Balance | None = None
    """With the count, if there are also a speed and an occupancy."""

    @classmethod
    def of(
        cls, readings: Floats, undone: Floats, level: Floats, kind: Kind, days: int, *, on_road: bool
    ) -> "SlotEvidence":
        """`undone` has the readings with every claim so far undone, or hidden. The last `days` are searched closely."""
        surprise = surprise_of(undone)
        zeros = run_surprise(undone, surprise) > least_surprise(undone.shape[2])
        idle = (kind == "speed") & (undone == 0) & (surprise < HABITUAL) & ~zeros
        fit = LowRankFit.of(np.where(zeros | idle, np.nan, undone), kind, readings)
        outliers, sigmas = find_outliers(fit, days)
        shifts = likely_shifts(fit, outliers != 0, days)
        directions = find_directions(fit, (outliers != 0) | mask_of(shifts, zeros.shape)) if on_road else None
        return cls(level, zeros, surprise, idle, fit, outliers, sigmas, shifts, directions)


def close_days(values: Floats, wanted: int | None) -> int:
    """How many of the last days are searched closely for spikes and short gains.

    In a large window, they are the wanted days and enough before them to show how common such faults are. On the
    rest, it is enough to keep RTC-PFNC's largest anomalies out of the estimates.
    """
    _, days, slots = map(int, values.shape)
    if wanted is None or not is_easy(np.isnan(values)):
        return days
    return min(days, wanted - 1 + max(WEEK, math.ceil(CLOSE_SLOTS / slots)))
