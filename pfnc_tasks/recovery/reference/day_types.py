"""Which days resemble one another, by the network's own daily shape and, if there is one, the calendar."""

from dataclasses import dataclass, replace

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import WEEK
from pfnc_tasks.recovery.stats.robust import median, ratio
from pfnc_tasks.recovery.types import Axes

# Chosen by judgement.
BETTER_FIT = 0.6  # of the error that its own weekday's shape leaves, for a day to count as another weekday
SAME_SHAPE = 0.05  # the difference in the roots of two weekdays' shapes at which their likeness has fallen to 1/e
LEAST_LIKENESS = 1e-3  # so that any day is a last resort for any other


@dataclass(frozen=True)
class DayTypes:
    of_day: Ints
    """By day: its place in the week, or for a holiday that of the weekday which it resembles."""
    likeness: Floats
    """By (type, type): from near 0 for a Sunday and a Monday, to 1 for two days of the same shape."""
    holiday: Mask
    """By day: the public holidays, less those on which the network's shape was plainly that of a working day."""

    @classmethod
    def of(cls, hourly: Floats, axes: Axes, later: int = 0) -> "DayTypes":
        """`later` is how many of the days come after the window."""
        weekday, holiday = np.arange(hourly.shape[1]) % WEEK, axes.is_holiday(hourly.shape[1], later)
        means = ratio(np.nansum(hourly, axis=(1, 2), keepdims=True), np.sum(hourly > 0, axis=(1, 2), keepdims=True))
        network = np.sqrt(median(hourly / means, axis=0)[0])
        templates = np.concatenate([median(network[(weekday == day) & ~holiday], axis=0) for day in range(WEEK)])
        errors = np.nan_to_num(_shape_errors(network, templates), nan=np.inf)
        own = errors[np.arange(len(weekday)), weekday]
        mostly_known = np.isfinite(network).sum(axis=1) > 0.75 * np.isfinite(templates[weekday]).sum(axis=1)
        of_day = np.where(mostly_known & (errors.min(axis=1) < BETTER_FIT * own), errors.argmin(axis=1), weekday)
        if axes.dates is not None and holiday.any():
            sunday = (weekday[-1] - later - axes.dates[-1].isoweekday()) % WEEK
            holiday &= ~(mostly_known & (own < BETTER_FIT * errors[:, sunday]) & (weekday != (sunday - 1) % WEEK))
            of_day[holiday & (~mostly_known | (of_day == weekday))] = sunday
        apart = np.nan_to_num(_shape_errors(templates, templates), nan=np.inf)
        return cls(of_day, np.maximum(np.exp(-((apart / SAME_SHAPE) ** 2)), LEAST_LIKENESS), holiday)

    def part(self, days: slice) -> "DayTypes":
        return replace(self, of_day=self.of_day[days], holiday=self.holiday[days])

    def medians(self, values: Floats) -> Floats:
        """For each day, along the second axis, the median of the days of its type, or failing that of all days."""
        by_type = np.concatenate([median(values[:, self.of_day == day], axis=1) for day in range(WEEK)], axis=1)
        return np.where(np.isnan(by_type), median(values, axis=1), by_type)[:, self.of_day]


def _shape_errors(days: Floats, templates: Floats) -> Floats:
    """By (day, template): the mean absolute difference once both are scaled to a mean of one."""
    both = np.isfinite(days[:, None] + templates)
    first, second = np.where(both, days[:, None], 0), np.where(both, templates, 0)
    first, second = (ratio(part, part.sum(axis=2, keepdims=True)) for part in (first, second))
    return np.asarray(np.abs(first - second).sum(axis=2))
