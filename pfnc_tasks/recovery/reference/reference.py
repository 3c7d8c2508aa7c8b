"""Each detector-day beside what the history expects of it. It is built in stages, each from those before it.

1. Wrong dates are found, and their readings moved to the true ones (dates.py).
2. Each day gets its type (day_types.py), and each detector-day its level (daily.py).
3. Shortfalls against the rest of a site are found, and divided out (sites.py).
4. The normal days are chosen (normal.py). From here on, only the year around the window is used (span.py).
5. They give the expected hourly means and their spread (expectation.py), and the network's change (network.py).
"""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.hours import hour_of_slot, hourly_means
from pfnc_tasks.recovery.reference.daily import confirmed_days, day_levels, network_level, shapeless_days
from pfnc_tasks.recovery.reference.dates import WrongDate, find_wrong_dates, redated
from pfnc_tasks.recovery.reference.day_types import DayTypes
from pfnc_tasks.recovery.reference.expectation import Expectation
from pfnc_tasks.recovery.reference.network import NetworkChange
from pfnc_tasks.recovery.reference.normal import Normal
from pfnc_tasks.recovery.reference.sites import Sites
from pfnc_tasks.recovery.reference.slots import on_slots
from pfnc_tasks.recovery.reference.span import Span, marked_days, whole_record
from pfnc_tasks.recovery.stats.robust import median, ratio
from pfnc_tasks.recovery.types import Axes, Measure

T = TypeVar("T", bound=np.generic)

# Chosen by judgement.
RECENT_DAYS = 120  # over which a detector's usual errors are measured
FEWEST_HEALTHY_DAYS = 4
THIN_DAYS = 7  # with this many healthy days, errors are taken to be √2 times as large as they look
LEAST_SUPPORT = 0.5  # days like this one, unless other detectors show how odd the day is
FEWEST_WITNESSES = 2
DISTURBED = 2.5
LEAST_MISFIT = 0.01
LARGEST = 1e15  # readings are clipped to this, so that their squares fit in single precision


@dataclass(frozen=True)
class Years:
    """What takes the whole history to see. Its days are the record's."""

    wrong_dates: tuple[WrongDate, ...]
    levels: Floats
    """By (detector, day), relative to the network."""
    sites: Sites


@dataclass(frozen=True)
class Reference:
    """Arrays are (detector, day) or (detector, day, hour), over the span's year, unless noted."""

    holiday: Mask
    """By day, and for one day more: the public holidays."""
    years: Years
    model: Expectation
    network: NetworkChange | None
    actual: Floats
    """The hourly means, after stages 1 and 3. With `expected`, zero wherever either is not known."""
    expected: Floats
    known: Mask
    expected_slots: Floats
    """The expectation in each of the window's cells. NaN where there is none."""
    recent: Mask
    """The healthy days near the window, which show how well this detector usually fits."""
    misfit: Floats
    """Σ |actual − expected| / Σ expected."""
    usual_misfit: Floats
    """By (detector, 1)."""
    disturbance: Floats
    """By day: the median detector's misfit over its usual one, and at least one."""
    allowance: Floats
    """The factor on every threshold: above one on a day that is odd for the whole network, or with a thin history.

    It is infinite where there is too little history to judge by.
    """

    @property
    def span(self) -> Span:
        return self.model.span

    @property
    def days(self) -> int:
        """Of the window."""
        return int(self.expected_slots.shape[1])

    @property
    def window(self) -> slice:
        return self.span.window

    @property
    def absent(self) -> Mask:
        """The days with no hour to compare. They neither show a fault nor end one."""
        return np.asarray(~self.known.any(axis=2))

    @property
    def disturbed(self) -> Mask:
        """By day: whether traffic was out of the ordinary across the network."""
        return np.asarray(self.disturbance > DISTURBED)

    @property
    def witnessed(self) -> Mask:
        """Whether enough other detectors are healthy to show that the traffic itself did not change."""
        return np.asarray(self.model.witnesses >= FEWEST_WITNESSES)

    @property
    def tolerance(self) -> Floats:
        """The misfit to expect of a healthy day."""
        return self.usual_misfit * self.allowance

    def of_window(self, values: NDArray[T]) -> NDArray[T]:
        """The window's days of an array by (detector, day), which may have no others."""
        return values if values.shape[1] == self.days else values[:, self.window]

    def in_window(self, values: NDArray[T]) -> NDArray[T]:
        """A value for each detector-day or hour, at each of the window's cells."""
        shape, recent = self.expected_slots.shape, self.of_window(values)
        return np.broadcast_to(recent[:, :, None] if values.ndim == 2 else recent[:, :, hour_of_slot(shape[2])], shape)

    def usual(self, values: Floats) -> Floats:
        """Each detector's median over its `recent` days."""
        recent = self.recent if values.shape[1] > self.days else self.of_window(self.recent)
        return median(np.where(recent.reshape(recent.shape + (1,) * (values.ndim - 2)), values, np.nan), axis=1)


def build_reference(
    measure: Measure, readings: Floats, axes: Axes, span: Span, count: Reference | None
) -> Reference | None:
    """From the record and the window's `readings`. None without dates, and for a measure that can be negative.

    An occupancy takes its shortfalls from its `count`: jams make its own ratio too unsteady.
    """
    if axes.dates is None or measure.bounds.low < 0:
        return None
    readings, is_count, year = readings.clip(0, LARGEST), measure.kind == "count", span.year
    hourly: Floats = np.clip(whole_record(measure, hourly_means(readings)), 0, LARGEST).astype(np.float32)
    vouched, declared = marked_days(measure, "trusted"), marked_days(measure, "event")
    wrong_dates = find_wrong_dates(hourly, vouched | declared) if measure.kind in ("count", "occupancy") else ()
    hourly = redated(hourly, wrong_dates)

    types = DayTypes.of(hourly, axes, span.later)
    levels = day_levels(hourly, np.asarray((hourly > 0).any(axis=2)), types)
    levels -= network_level(levels)

    sites = Sites.of(axes.sites, hourly, np.where(declared, np.nan, levels), types, vouched, judged=is_count)
    if count is not None and measure.kind == "occupancy":
        sites = replace(sites, shortfalls=count.years.sites.shown_by(levels))
    hourly, types = hourly[:, year] / np.exp(sites.sizes[:, year, None]), types.part(year)

    barred = (declared | confirmed_days(levels - sites.sizes, marked_days(measure, "confirmed")))[:, year]
    if is_count:
        barred |= shapeless_days(hourly, levels[:, year], types)
    model = Expectation.of(hourly, Normal.of(hourly, types, vouched[:, year], barred, span.window.stop), span)
    holiday = axes.is_holiday(levels.shape[1] + 1, span.later + 1)[year.start : year.stop + 1]
    return _compared(holiday, Years(wrong_dates, levels, sites), model, readings)


def _compared(holiday: Mask, years: Years, model: Expectation, readings: Floats) -> Reference:
    span = model.span
    known = np.isfinite(model.hourly + model.expected)
    actual, expected = np.where(known, model.hourly, 0), np.where(known, model.expected, 0)
    recent = model.healthy & (span.ranks(model.healthy) <= RECENT_DAYS // (2 if span.later else 1))
    misfit = ratio(np.abs(actual - expected).sum(axis=2), expected.sum(axis=2))
    usual = np.maximum(median(np.where(recent, misfit, np.nan), axis=1), LEAST_MISFIT)
    relative = misfit / usual
    enough = np.isfinite(relative).sum(axis=0) > FEWEST_WITNESSES
    disturbance = np.where(enough, np.fmax(median(np.where(actual.any(axis=2), relative, np.nan), axis=0), 1), 1)
    healthy_days = recent.sum(axis=1, keepdims=True)
    thinness = np.sqrt(
        (1 + THIN_DAYS / np.maximum(healthy_days, 1)) * (1 + 0.5 / np.maximum(model.support, LEAST_SUPPORT) ** 2)
    )
    judged = (healthy_days >= FEWEST_HEALTHY_DAYS) & ((model.support >= LEAST_SUPPORT) | enough)
    allowance = np.where(judged, disturbance * thinness, np.inf)
    slots = on_slots(model.expected[:, span.window], readings, model.healthy[:, span.window])
    network = NetworkChange.of(model)
    return Reference(
        *(holiday, years, model, network, actual, expected, known, slots),
        *(recent, misfit, usual, disturbance[0], allowance),
    )


def from_hour(values: Floats | Mask) -> Floats:
    """Along the last axis, the sum from each hour to the day's end."""
    return np.asarray(np.cumsum(values[..., ::-1], axis=-1)[..., ::-1])
