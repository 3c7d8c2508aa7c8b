"""How unusual each reading is for its detector and time of day, and which readings are events.

A detector's measures in one slot are a point, in standardised square roots. Its distance is the mean distance to the
nearest 6% of the points of similar days at that time, give or take a quarter of an hour. So a jam that comes on one day
in ten is ordinary. The score is that distance, scaled so that nine in ten of the detector's own are below 1.64, as
the sizes of standard normal errors are, and so that no distance within its noise scores above that.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.days import HOURS, WEEK
from pfnc_tasks.core.hours import hourly_means
from pfnc_tasks.recovery.history.day_types import DayTypes
from pfnc_tasks.recovery.history.slots import smooth_slots
from pfnc_tasks.recovery.stats.robust import sigma
from pfnc_tasks.recovery.stats.scale import high_readings, resolutions
from pfnc_tasks.recovery.types import Measure

# Tuned on the labelled anomalies of four Seattle detectors.
NEAREST_SHARE = 0.06
EARLIER_DAYS = 120  # of the history
EVENT_SCORE, EDGE_SCORE = 5.0, 3.5
# Chosen by judgement.
LEEWAY_MINUTES = SHORTEST_MINUTES = 15
LEAST_SPREAD = 0.15  # of the roots, in high readings: a speed that never varies is not made to look sensitive
ALIKE, FEWEST_ALIKE = 0.1, 10  # the likeness from which two weekdays are of one kind, and the days that it must have
FEWEST_DAYS = 3  # with fewer, the same day's other hours must serve as well
EVENT_SIZE, EVENT_SHARE = 0.1, 0.2  # a measure must be this far from its median, in high readings and of that median
LEAST_UNIT = 0.01  # in standard deviations of the roots, for series with next to no noise
LONGEST_TAIL = 5  # the ninth decile counts for at most this many medians, in case events fill a tenth of a short window
NINTH_DECILE = 1.645  # of the size of a standard normal error
HIGHEST_SCORE = 1e6
FAR = np.float32(1e15)  # stands in for the squared distance to a point that is absent


@dataclass(frozen=True)
class Anomalies:
    score: Floats
    """Zero where there is no reading."""
    events: Mask


def find_anomalies(measures: Sequence[Measure], cleaned: Sequence[Floats], good: Sequence[Mask]) -> list[Anomalies]:
    """Score these measures jointly. `cleaned` has their `good` readings, and estimates in place of the rest."""
    shape = cleaned[0].shape
    found = [Anomalies(np.zeros(shape, dtype=np.float32), np.zeros(shape, dtype=bool)) for _ in measures]
    unlike = _unlike_days(measures[0], np.where(good[0], cleaned[0], np.nan))
    for detector in range(shape[0]):
        present = [index for index, mask in enumerate(good) if mask[detector].any()]
        if not present:
            continue
        series = [_Series.of(measures[i], detector, cleaned[i][detector], good[i][detector]) for i in present]
        seen = np.any([one.good for one in series], axis=0)
        distance = _distances(np.stack([one.points for one in series], axis=2), seen, unlike)
        least = max(LEAST_UNIT, *(one.noise for one in series))
        middle, high = np.quantile(distance[seen], (0.5, 0.9))
        unit = max(float(min(high, LONGEST_TAIL * middle)), least) / NINTH_DECILE
        joint = distance * seen / unit
        striking = _lasting(joint, seen)
        for index, one in zip(present, series, strict=True):
            found[index].score[detector] = np.minimum(np.nan_to_num(np.hypot(joint, one.error / unit)), HIGHEST_SCORE)
            found[index].events[detector] = striking & one.good & one.departs
    return found


@dataclass(frozen=True)
class _Series:
    """One measure of one detector, by (day, slot)."""

    points: Floats
    """The standardised roots of the history's days, and then of the window's."""
    good: Mask
    error: Floats
    """How far a reading is from what took its place, in the same units. NaN in a gap."""
    departs: Mask
    noise: float
    """The standard deviation from slot to slot, or half a step of resolution, in the same units."""

    @classmethod
    def of(cls, measure: Measure, detector: int, cleaned: Floats, good: Mask) -> "_Series":
        readings = np.where(good, cleaned, np.nan)[None]
        top = high_readings(readings).item()

        def roots(values: Floats) -> Floats:
            with np.errstate(over="ignore"):
                scaled = np.clip(values / top, -(HIGHEST_SCORE**2), HIGHEST_SCORE**2)
            return np.asarray(np.sign(scaled) * np.sqrt(np.abs(scaled)), dtype=np.float32)

        points = roots(cleaned)
        spread = max(float(np.std(points[good].clip(-2, 2))), LEAST_SPREAD)
        error, usual = roots(measure.values[detector]) - points, _usual(cleaned)
        bends = np.abs(np.diff(np.where(good, points, np.nan), 2, axis=1))
        jitter = np.nan_to_num(sigma(bends.ravel(), axis=0)[0]) / np.sqrt(
            6
        )  # the spread of a second difference is √6 σ
        departs = np.abs(cleaned / top - usual / top) > np.maximum(EVENT_SIZE, EVENT_SHARE * np.abs(usual / top))
        if len(cleaned) < FEWEST_DAYS:
            departs = np.abs(cleaned / top - np.median(cleaned[good]) / top) > EVENT_SHARE
        centre = np.median(points[good])
        if measure.history is not None:
            earlier = roots(smooth_slots(measure.history.hourly[None, detector, -EARLIER_DAYS:], good.shape[1])[0])
            points = np.concatenate([earlier, points])
        noise = float(max(min(resolutions(readings).item() / top, 1) / 2, jitter)) / spread
        return cls((points - centre).clip(-10, 10) / spread, good, error / spread, departs, noise)


def _usual(cleaned: Floats) -> Floats:
    """The nearest value to each reading that lies between the median of all days and that of its own weekday."""
    daily, weekly = np.median(cleaned, axis=0), np.empty_like(cleaned)
    for weekday in range(WEEK):
        same = cleaned[weekday::WEEK]
        weekly[weekday::WEEK] = np.median(same, axis=0) if len(same) >= FEWEST_DAYS else daily
    return np.asarray(np.clip(cleaned, np.minimum(daily, weekly), np.maximum(daily, weekly)))


def _unlike_days(measure: Measure, readings: Floats) -> Mask:
    """By (window's day, any day): whether the second is of another kind, as a Sunday is to a Monday.

    A day that has few of its own kind is compared with all.
    """
    hourly = hourly_means(readings)
    if measure.history is not None:
        hourly = np.concatenate([measure.history.hourly[:, -EARLIER_DAYS:], hourly], axis=1)
    weekday = np.arange(hourly.shape[1]) % WEEK
    alike = np.maximum(DayTypes.of(hourly.clip(0, FAR)).likeness, np.eye(WEEK)) > ALIKE
    alike = alike[np.ix_(weekday[-readings.shape[1] :], weekday)]
    return np.asarray(~alike & (alike.sum(axis=1, keepdims=True) >= FEWEST_ALIKE))


def _distances(points: Floats, seen: Mask, unlike: Mask) -> Floats:
    """For each of the window's cells, the mean distance to its nearest `points`, which are by (day, slot, measure)."""
    days, slots = seen.shape
    earlier, own = points[:-days], np.where(seen[:, :, None], points[-days:], np.nan)
    leeway = max(1, slots * LEEWAY_MINUTES // (HOURS * 60))
    offsets = (0, -leeway, leeway) if days >= FEWEST_DAYS else tuple(range(0, slots, max(1, slots // HOURS)))
    others = np.concatenate([*(np.roll(own, offset, axis=1) for offset in offsets), earlier]).transpose(1, 2, 0)
    absent = np.isnan(others).any(axis=1, keepdims=True)
    others, own = np.nan_to_num(others), np.nan_to_num(own).transpose(1, 0, 2)
    absent = absent | np.concatenate([unlike[:, -days:]] * len(offsets) + [unlike[:, : len(earlier)]], axis=1)
    squares = absent * FAR + (own[:, :, 0, None] - others[:, None, 0]) ** 2
    for measure in range(1, own.shape[2]):
        squares += (own[:, :, measure, None] - others[:, None, measure]) ** 2
    for block in range(len(offsets) if days >= FEWEST_DAYS else 1):
        squares[:, np.arange(days), block * days + np.arange(days)] = FAR
    share = NEAREST_SHARE if days >= FEWEST_DAYS else 1 / 2
    wanted = np.maximum(np.round(share * (~absent).sum(axis=2, keepdims=True)), 1)
    nearest = np.sort(squares, axis=2)[:, :, : int(wanted.max())]
    counted = (np.arange(nearest.shape[2]) < wanted) & (nearest < FAR / 2)
    return np.asarray((np.sqrt(nearest) * counted).sum(axis=2) / np.maximum(counted.sum(axis=2), 1)).T


def _lasting(score: Floats, seen: Mask) -> Mask:
    """The runs above `EDGE_SCORE` that are above `EVENT_SCORE` for a quarter of an hour. A gap does not end a run."""
    above = (score > EDGE_SCORE).ravel()
    runs, _ = ndimage.label(above | ~seen.ravel())
    minutes = np.bincount(runs, (score > EVENT_SCORE).ravel()) * HOURS * 60 / score.shape[1]
    return np.asarray(above & (minutes[runs] >= SHORTEST_MINUTES)).reshape(score.shape)
