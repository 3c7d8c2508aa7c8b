"""Each detector-day beside its expectation from history. The rules for lasting faults start here.

Arrays are (detector, day) or (detector, day, hour). Their days are the history's and then the window's.
"""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.hours import hour_of_slot, hourly_means
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.history.expectation import Expectation
from pfnc_tasks.recovery.history.slots import on_slots
from pfnc_tasks.recovery.stats.robust import median, ratio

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
class Comparison:
    model: Expectation
    actual: Floats
    """The hourly means. With `expected`, zero wherever either is not known."""
    expected: Floats
    known: Mask
    reference: Mask
    """The recent healthy days, which show how well this detector usually fits."""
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
    shape: tuple[int, ...]
    """Of the window."""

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
        """Whether enough other detectors are healthy to prove that the traffic itself did not change."""
        return np.asarray(self.model.witnesses >= FEWEST_WITNESSES)

    @property
    def tolerance(self) -> Floats:
        """The misfit to expect of a healthy day."""
        return self.usual_misfit * self.allowance

    def in_window(self, values: NDArray[T]) -> NDArray[T]:
        """A value for each detector-day or hour, at each of the window's cells."""
        recent = values[:, -self.shape[1] :]
        cells = recent[:, :, None] if values.ndim == 2 else recent[:, :, hour_of_slot(self.shape[2])]
        return np.broadcast_to(cells, self.shape)

    def after_history(self, recent: Mask) -> Mask:
        """A mask of the window's days, with the history's days unmarked before it."""
        earlier = np.zeros((len(recent), self.known.shape[1] - recent.shape[1], *recent.shape[2:]), dtype=bool)
        return np.concatenate([earlier, recent], axis=1)

    def hours_of(self, cells: Mask) -> Mask:
        """The hours that have any of these cells of the window."""
        return self.after_history(hourly_means(cells.astype(np.float32)) > 0)

    def usual(self, values: Floats) -> Floats:
        """Each detector's median over its reference days, of values whose last day is the window's."""
        reference = self.reference[:, -values.shape[1] :]
        return median(np.where(reference.reshape(reference.shape + (1,) * (values.ndim - 2)), values, np.nan), axis=1)


def comparison(context: Context) -> Comparison | None:
    """None without dates, and for a measure that can be negative."""
    measure, bounds = context.measure, context.measure.bounds
    if context.axes.dates is None or bounds.low < 0:
        return None
    within = (measure.values >= bounds.low) & (measure.values <= bounds.high)
    hourly = hourly_means(np.where(within, measure.values, np.nan))
    vouched = np.zeros(hourly.shape[:2], dtype=bool)
    if measure.trusted is not None:
        vouched = 2 * (measure.trusted & within).sum(axis=2) > within.sum(axis=2)
    if (history := measure.history) is not None:
        earlier = np.zeros(history.hourly.shape[:2], dtype=bool) if history.trusted is None else history.trusted
        hourly, vouched = np.concatenate([history.hourly, hourly], axis=1), np.concatenate([earlier, vouched], axis=1)
    return _compared(Expectation.of(np.clip(hourly, 0, LARGEST).astype(np.float32), vouched), measure.values.shape)


def _compared(model: Expectation, shape: tuple[int, ...]) -> Comparison:
    known = np.isfinite(model.hourly + model.expected)
    actual, expected = np.where(known, model.hourly, 0), np.where(known, model.expected, 0)
    reference = model.healthy & (np.cumsum(model.healthy[:, ::-1], axis=1)[:, ::-1] <= RECENT_DAYS)
    misfit = ratio(np.abs(actual - expected).sum(axis=2), expected.sum(axis=2))
    usual = np.maximum(median(np.where(reference, misfit, np.nan), axis=1), LEAST_MISFIT)
    relative = misfit / usual
    enough = np.isfinite(relative).sum(axis=0) > FEWEST_WITNESSES
    disturbance = np.where(enough, np.fmax(median(np.where(actual.any(axis=2), relative, np.nan), axis=0), 1), 1)
    days = reference.sum(axis=1, keepdims=True)
    thinness = np.sqrt(
        (1 + THIN_DAYS / np.maximum(days, 1)) * (1 + 0.5 / np.maximum(model.support, LEAST_SUPPORT) ** 2)
    )
    judged = (days >= FEWEST_HEALTHY_DAYS) & ((model.support >= LEAST_SUPPORT) | enough)
    allowance = np.where(judged, disturbance * thinness, np.inf)
    return Comparison(model, actual, expected, known, reference, misfit, usual, disturbance[0], allowance, shape)


def expected_slots(context: Context) -> Floats:
    """The expectation in each of the window's cells. NaN where there is none."""
    if (compared := context.cached(comparison)) is None:
        return np.full(context.values.shape, np.nan)
    window, model = slice(-compared.shape[1], None), compared.model
    return on_slots(model.expected[:, window], context.flags.readings().clip(0, LARGEST), model.healthy[:, window])


def from_hour(values: Floats | Mask) -> Floats:
    """Along the last axis, the sum from each hour to the day's end."""
    return np.asarray(np.cumsum(values[..., ::-1], axis=-1)[..., ::-1])
