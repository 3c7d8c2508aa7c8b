"""One measure as a coordinate of the points: standardised square roots, in which noise is alike at any level."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.recovery.reference.slots import smooth_slots
from pfnc_tasks.recovery.reference.usual import FEWEST_DAYS, nearest_ordinary
from pfnc_tasks.recovery.stats.robust import median, sigma
from pfnc_tasks.recovery.stats.scale import high_readings, resolutions
from pfnc_tasks.recovery.types import Measure

EARLIER_DAYS = 120  # of the history. Tuned on the labelled anomalies of four Seattle detectors.
# Chosen by judgement.
LEAST_SPREAD = 0.15  # of the roots, in high readings: a speed that never varies is not made to look sensitive
EVENT_SIZE, EVENT_SHARE = 0.1, 0.2  # a measure must be this far from its median, in high readings and of that median
LARGEST = 1e12  # in high readings, so that float32 holds the squares


@dataclass(frozen=True)
class Coordinate:
    """Of some detectors, by (detector, day, slot)."""

    points: Floats
    """Of the history's days, and then of the window's."""
    error: Floats
    """On the days to score: how far a reading is from what took its place, in the same units. NaN in a gap."""
    departs: Mask
    """On those days: whether it is far enough from the usual to be an event."""
    noise: Floats
    """By detector: the standard deviation from slot to slot, or half a step of resolution, in the same units."""

    @classmethod
    def of(cls, measure: Measure, cleaned: Floats, good: Mask, rows: slice, days: slice) -> "Coordinate":
        """For the detectors in `rows`. The `days` are those to score."""
        cleaned, good = cleaned[rows], good[rows]
        readings = np.where(good, cleaned, np.nan)
        top = high_readings(readings)

        def scaled(values: Floats) -> Floats:
            with np.errstate(over="ignore"):
                return np.clip((values / top).astype(np.float32), -LARGEST, LARGEST)

        levels = scaled(cleaned)
        points = _roots(levels)
        known = np.where(good, points, np.nan)
        centre, spread = _overall(known), np.maximum(_deviation(points.clip(-2, 2), good), LEAST_SPREAD)
        # The spread of a second difference is √6 σ.
        jitter = np.nan_to_num(sigma(np.diff(known, 2).reshape(len(known), -1), axis=1))[:, :, None] / np.sqrt(6)
        noise = np.maximum(np.minimum(resolutions(readings) / top, 1) / 2, jitter) / spread
        error = (_roots(scaled(measure.values[rows, days])) - points[:, days]) / spread
        if cleaned.shape[1] < FEWEST_DAYS:
            departs = np.abs(levels[:, days] - _overall(scaled(readings))) > EVENT_SHARE
        else:
            usual = nearest_ordinary(levels[:, days], levels)
            departs = np.abs(levels[:, days] - usual) > np.maximum(EVENT_SIZE, EVENT_SHARE * np.abs(usual))
        if measure.history is not None:
            earlier = smooth_slots(scaled(measure.history.hourly[rows, -EARLIER_DAYS:]), good.shape[2])
            points = np.concatenate([_roots(earlier), points], axis=1)
        return cls((points - centre).clip(-10, 10) / spread, error, departs, noise.ravel())


def _roots(levels: Floats) -> Floats:
    return np.asarray(np.copysign(np.sqrt(np.abs(levels)), levels))


def _overall(values: Floats) -> Floats:
    """Each detector's median."""
    return median(values.reshape(len(values), 1, -1), axis=2)


def _deviation(points: Floats, good: Mask) -> Floats:
    """Each detector's standard deviation over its `good` cells."""
    count = np.maximum(good.sum(axis=(1, 2), keepdims=True), 1).astype(np.float32)
    points = np.where(good, points, 0)
    centred = (points - points.sum(axis=(1, 2), keepdims=True) / count) * good
    return np.asarray(np.sqrt(np.square(centred).sum(axis=(1, 2), keepdims=True) / count))
