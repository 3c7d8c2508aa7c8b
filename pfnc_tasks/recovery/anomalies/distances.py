"""How far each of a detector's points is from the nearest ones of similar days, at that time of day."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.days import HOURS, WEEK
from pfnc_tasks.core.hours import hourly_means
from pfnc_tasks.recovery.anomalies.points import EARLIER_DAYS
from pfnc_tasks.recovery.reference.day_types import DayTypes
from pfnc_tasks.recovery.reference.usual import FEWEST_DAYS
from pfnc_tasks.recovery.types import Axes, Measure

NEAREST_SHARE = 0.06  # tuned on the labelled anomalies of four Seattle detectors
# Chosen by judgement.
LEEWAY_MINUTES = 15
ALIKE, FEWEST_ALIKE = 0.1, 10  # the likeness from which two weekdays are of one kind, and the days that it must have
FAR = np.float32(1e15)  # stands in for the squared distance to a point that is absent


def unlike_days(measure: Measure, readings: Floats, axes: Axes) -> Mask:
    """By (window's day, any day): whether the second is of another kind, as a Sunday or a holiday is to a Monday.

    A day that has few of its own kind is compared with all.
    """
    hourly = hourly_means(readings)
    if measure.history is not None:
        hourly = np.concatenate([measure.history.hourly[:, -EARLIER_DAYS:], hourly], axis=1)
    types = DayTypes.of(hourly.clip(0, FAR), axes)
    weekday = np.where(types.holiday, types.of_day, np.arange(hourly.shape[1]) % WEEK)
    alike = np.maximum(types.likeness, np.eye(WEEK)) > ALIKE
    alike = alike[np.ix_(weekday[-readings.shape[1] :], weekday)]
    return np.asarray(~alike & (alike.sum(axis=1, keepdims=True) >= FEWEST_ALIKE))


@dataclass(frozen=True)
class Distances:
    """One detector's points, and those that each is compared with. `FAR` is added where one must not count."""

    own: Floats
    """By (measure, slot, window's day)."""
    others: Floats
    """By (measure, slot, other point)."""
    absent: Floats
    """By (slot, other point)."""
    barred: Floats
    """By (window's day, other point): those of unlike days, and of the day itself."""
    counts: Floats
    """By (slot, window's day): how many of the nearest count."""

    @classmethod
    def of(cls, points: Floats, seen: Mask, unlike: Mask) -> "Distances":
        """`points` are by (measure, day, slot), the history's days first."""
        days, slots = seen.shape
        earlier, own = points[:, :-days], np.where(seen, points[:, -days:], np.nan)
        leeway = max(1, slots * LEEWAY_MINUTES // (HOURS * 60))
        offsets = (0, -leeway, leeway) if days >= FEWEST_DAYS else tuple(range(0, slots, max(1, slots // HOURS)))
        others = np.concatenate([*(np.roll(own, offset, axis=2) for offset in offsets), earlier], axis=1)
        others = np.ascontiguousarray(others.transpose(0, 2, 1))
        absent = np.isnan(others).any(axis=0)
        barred = np.concatenate([unlike[:, -days:]] * len(offsets) + [unlike[:, : earlier.shape[1]]], axis=1)
        share = NEAREST_SHARE if days >= FEWEST_DAYS else 1 / 2
        usable = (~absent).astype(np.float32) @ (~barred).T.astype(np.float32)
        for block in range(len(offsets) if days >= FEWEST_DAYS else 1):
            barred[np.arange(days), block * days + np.arange(days)] = True
        np.copyto(others, 0, where=absent)
        counts = np.maximum(np.round(share * usable.astype(np.float64)), 1)
        return cls(np.nan_to_num(own).transpose(0, 2, 1), others, absent * FAR, barred * FAR, counts)

    def at(self, days: slice, slots: slice) -> Floats:
        """By (day, slot): the mean distance to the nearest points."""
        squares = self.absent[slots, None] + self.barred[days]
        for own, others in zip(self.own[:, slots, days], self.others[:, slots], strict=True):
            apart = own[:, :, None] - others[:, None]
            squares += np.square(apart, out=apart)
        squares.sort(axis=2)
        counts = self.counts[slots, days, None]
        nearest = squares[:, :, : int(counts.max())]
        counted = (np.arange(nearest.shape[2]) < counts) & (nearest < FAR / 2)
        return np.asarray((np.sqrt(nearest) * counted).sum(axis=2) / np.maximum(counted.sum(axis=2), 1)).T
