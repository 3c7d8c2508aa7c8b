"""The days that a recovery can see. A night and a final edition differ in nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.recovery.types import History, Measure

# Chosen by judgement.
MODEL_DAYS = 366  # days further off weigh next to nothing in a profile. They show seasons, earlier levels and ratios.
BEFORE_CONFIRMED = 120  # days that stay in the model before a confirmed fault, to show what the detector should read

Mark = Literal["trusted", "event", "confirmed"]


@dataclass(frozen=True)
class Span:
    """The *record* is the history, the window and any later days. The *year* is what the model is fitted to."""

    year: slice
    """Among the record's days."""
    window: slice
    """Among the year's days."""
    later: int
    """How many of the record's days come after the window."""

    @classmethod
    def of(cls, measures: Sequence[Measure]) -> "Span":
        first, days = measures[0], measures[0].values.shape[1]
        before, later = (0 if one is None else one.hourly.shape[1] for one in (first.history, first.later))
        stop = before + days + min(later, MODEL_DAYS // 2)
        start = min(stop - MODEL_DAYS, before)
        for measure in measures:
            if (confirmed := marked_days(measure, "confirmed").any(axis=0)).any():
                start = min(start, int(confirmed.argmax()) - BEFORE_CONFIRMED)
        start = max(start, 0)
        return cls(slice(start, stop), slice(before - start, before - start + days), later)

    @property
    def focus(self) -> int:
        """The day of the year for which the model should be best: a night's own, or the middle of a final window."""
        return (self.window.start + self.window.stop) // 2 if self.later else int(self.window.stop - 1)

    @property
    def distances(self) -> Ints:
        """Of each of the year's days from the focus."""
        return np.abs(np.arange(int(self.year.stop - self.year.start)) - self.focus)

    def ranks(self, days: Mask) -> Ints:
        """By (detector, day): how many of these days lie between that day and the focus, the day itself included."""
        earlier, later = days[:, self.focus :: -1], days[:, self.focus + 1 :]
        return np.asarray(np.concatenate([earlier.cumsum(axis=1)[:, ::-1], later.cumsum(axis=1)], axis=1))


def whole_record(measure: Measure, window: Floats) -> Floats:
    """The hourly means of the record, given the window's."""
    before, later = ([] if one is None else [one.hourly] for one in (measure.history, measure.later))
    return np.asarray(np.concatenate([*before, window, *later], axis=1))


def marked_days(measure: Measure, mark: Mark) -> Mask:
    """By (detector, day of the record): the days on which an override or a decision marks most of the readings."""
    days = np.zeros(measure.values.shape[:2], dtype=bool)
    if (cells := getattr(measure, mark)) is not None:
        given = ~np.isnan(measure.values)
        days = cells.any(axis=2) if mark == "confirmed" else 2 * (cells & given).sum(axis=2) > given.sum(axis=2)

    def of(history: History | None) -> list[Mask]:
        if history is None:
            return []
        marked: Mask | None = getattr(history, mark)
        return [np.zeros(history.hourly.shape[:2], dtype=bool) if marked is None else marked]

    return np.concatenate([*of(measure.history), days, *of(measure.later)], axis=1)
