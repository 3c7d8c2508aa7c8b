"""Which days resemble one another. No calendar of holidays is needed: the network's own daily shape tells."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints
from pfnc_tasks.core.days import WEEK
from pfnc_tasks.recovery.stats.robust import median, ratio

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

    @classmethod
    def of(cls, hourly: Floats) -> "DayTypes":
        weekday = np.arange(hourly.shape[1]) % WEEK
        means = ratio(np.nansum(hourly, axis=(1, 2), keepdims=True), np.sum(hourly > 0, axis=(1, 2), keepdims=True))
        network = np.sqrt(median(hourly / means, axis=0)[0])
        templates = np.concatenate([median(network[weekday == day], axis=0) for day in range(WEEK)])
        errors = np.nan_to_num(_shape_errors(network, templates), nan=np.inf)
        own = errors[np.arange(len(weekday)), weekday]
        mostly_known = np.isfinite(network).sum(axis=1) > 0.75 * np.isfinite(templates[weekday]).sum(axis=1)
        of_day = np.where(mostly_known & (errors.min(axis=1) < BETTER_FIT * own), errors.argmin(axis=1), weekday)
        apart = np.nan_to_num(_shape_errors(templates, templates), nan=np.inf)
        return cls(of_day, np.maximum(np.exp(-((apart / SAME_SHAPE) ** 2)), LEAST_LIKENESS))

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
