"""Runs of equal readings, and how often a detector does the same thing outside a given run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import HOURS

# Both chosen by judgement.
LONGEST_HABIT_DAYS = 3  # a long weekend: a longer run is no precedent for another, which is likely the same fault
FEWEST_SLOTS = 12  # coarser days need no less evidence than this many slots do


@dataclass(frozen=True)
class ValueRuns:
    """The readings in order of detector and time. A run goes on across midnight and across gaps."""

    shape: tuple[int, ...]
    cell: Ints
    """Flat index of each reading."""
    value: Floats
    detector: Ints
    day: Ints
    hour: Ints
    """Which twenty-fourth of the day's slots the reading is in."""
    repeat: Mask
    """Equal to the detector's reading before."""
    run: Ints
    """Which run the reading is in."""

    @classmethod
    def of(cls, values: Floats) -> "ValueRuns":
        known, (detectors, days, slots) = ~np.isnan(values), values.shape
        cell = np.flatnonzero(known)
        value, by_day = values.take(cell), known.sum(axis=2)
        detector = np.repeat(np.arange(detectors), by_day.sum(axis=1))
        day = np.repeat(np.tile(np.arange(days), detectors), by_day.ravel())
        repeat = np.zeros(len(cell), dtype=bool)
        repeat[1:] = (value[1:] == value[:-1]) & (detector[1:] == detector[:-1])
        hour = np.broadcast_to(np.arange(slots) * HOURS // slots, values.shape)[known]
        return cls(values.shape, cell, value, detector, day, hour, repeat, np.cumsum(~repeat) - 1)

    @cached_property
    def length(self) -> Ints:
        """For each reading, the number of readings in its run."""
        return np.bincount(self.run)[self.run]

    @property
    def endless(self) -> Mask:
        return self.length > LONGEST_HABIT_DAYS * self.shape[2]

    def total(self, amount: Floats, where: Mask) -> Floats:
        """For each reading, the sum over its run of an amount that is given for the readings `where`."""
        sums = np.bincount(self.run[where], amount, minlength=len(self.run))
        return sums[self.run].astype(np.float64)

    def mask(self, readings: Mask) -> Mask:
        """A choice of readings, as a mask of the window."""
        mask = np.zeros(self.shape, dtype=bool)
        mask.ravel()[self.cell[readings]] = True
        return mask

    def by_cell(self, amounts: Floats) -> Floats:
        """An amount for each reading, as a tensor that is zero in gaps."""
        tensor = np.zeros(self.shape, dtype=np.float32)
        tensor.ravel()[self.cell] = amounts
        return tensor

    def precedent(self, group: Ints, hit: Mask, counted: Mask) -> tuple[Floats, Floats]:
        """For each `hit`, the hits and the readings that are `counted` in its group, outside its own run.

        Leaving out the run, not just the day, keeps a fault of many days from vouching for itself.
        """
        size, place = int(group.max()) + 1, np.flatnonzero(hit)
        its_group, is_counted = group[place], counted[place]
        hits = np.bincount(its_group, is_counted, size)[its_group]
        readings = (np.bincount(group, minlength=size) - np.bincount(group[~counted], minlength=size))[its_group]
        _, part = np.unique(self.run[place] * size + its_group, return_inverse=True)
        own = np.bincount(part, is_counted)[part]
        return np.asarray(hits - own, dtype=np.float64), np.asarray(readings - own, dtype=np.float64)

    def by_hour(self) -> Ints:
        """Groups: one detector at one time of day."""
        return self.detector * HOURS + self.hour

    def by_weekday_and_hour(self, period: int) -> Ints:
        return self.by_hour() * period + self.day % period


def log_slots(slots: int) -> float:
    """The unit of evidence against a run. Finer slots give more chances to repeat, and repeats come in bursts."""
    return float(np.log(max(slots, FEWEST_SLOTS)))
