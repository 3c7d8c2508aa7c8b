"""Turn running totals into counts."""

from typing import NamedTuple

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import LocalDay

_HOUR = 3_600_000
_A_DAY_APART = (23 * _HOUR, 24 * _HOUR, 25 * _HOUR)  # the clocks may have changed in between
_SURELY_SOME = 5  # after a count this high, a zero has a Poisson chance of under 1%


class Increases(NamedTuple):
    counts: Floats
    """NaN where there is no earlier total, and at a restart that may have lost vehicles."""
    since: Ints
    """The reading from whose end each count runs, or -1 if it covers only its own step."""


def increases(series: Ints, starts: Floats, steps: Floats, totals: Floats, day: LocalDay) -> Increases:
    """Each total less the one before it. Readings are in order of series and time, and none is NaN.

    A total that falls has started again. It is the step's whole count only if the restart is a regular one: in the
    first step of the day, or a day after another. At any other, the vehicles before it are lost.

    Args:
        series: Codes from 0.
        starts: The instant at which each reading's step starts.
        steps: The length of each reading's step.
        totals: The readings.
        day: The day that is being read. Readings of the day before it are among the others.
    """
    follows = np.diff(series, prepend=-1) == 0
    counts = np.where(follows, np.diff(totals, prepend=np.nan), np.nan)
    falls = counts < 0
    since = np.where(follows & ~falls, np.arange(len(series)) - 1, -1)
    at_midnight = starts == day.edges[0]
    fell = set(zip(series[falls].tolist(), starts[falls].tolist(), strict=True))
    regular = falls & at_midnight
    for row in np.flatnonzero(falls):
        if any((series[row], starts[row] - apart) in fell for apart in _A_DAY_APART):
            regular[row] = starts[row] - starts[row - 1] <= steps[row] or at_midnight[row]
    # A register that is cleared just before it is read shows zero, and the step's count is lost.
    regular &= (totals > 0) | ~(np.roll(counts, 1) >= _SURELY_SOME)
    counts[falls] = np.where(regular, totals, np.nan)[falls]
    counts[_false_lows(falls & ~regular, series, totals)] = np.nan
    return Increases(counts, since)


def _false_lows(falls: Mask, series: Ints, totals: Floats) -> Mask:
    """Each fall after which the old total comes back, up to the reading in which it does."""
    found = np.zeros(len(totals), dtype=bool)
    for row in np.flatnonzero(falls):
        after, last = row + 1, np.searchsorted(series, series[row], side="right") - 1
        while after < last and totals[after] == totals[row]:
            after += 1
        if after <= last and totals[after] >= totals[row - 1]:
            found[row : after + 1] = True
    return found
