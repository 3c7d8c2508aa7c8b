"""How the whole network differs, on each day, from the four weeks before: in its level, and in its time of day."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.recovery.reference.daily import day_shapes
from pfnc_tasks.recovery.reference.expectation import Expectation
from pfnc_tasks.recovery.stats.robust import median, sigma

# Chosen by judgement.
BASE_DAYS = 28  # so a change of the whole network is the new normal after a fortnight
FEWEST_DAYS = 3
FEWEST_DETECTORS = 3


@dataclass(frozen=True)
class NetworkChange:
    usual: Floats
    """By (detector, window's day, hour): the profile, at the network's level of those weeks. Zero where not known."""
    actual: Floats
    size: Floats
    """By day: the logarithm of the network's level over that of those weeks."""
    spread: float
    """The standard deviation of `size`."""
    shapes: Floats
    """By (day, hour): the median detector's `day_shapes`, in the window and the four weeks before it."""

    @classmethod
    def of(cls, model: Expectation) -> "NetworkChange | None":
        """None if there are too few detectors to speak of a network."""
        window = model.span.window
        known = np.isfinite(model.hourly + model.expected)
        if known.any(axis=(1, 2)).sum() < FEWEST_DETECTORS:
            return None
        reported = (known & (model.hourly > 0)).any(axis=2).sum(axis=0) >= FEWEST_DETECTORS
        level = np.where(reported, np.log(model.normal.network), np.nan)
        before = np.lib.stride_tricks.sliding_window_view(
            np.pad(level, (BASE_DAYS, 0), constant_values=np.nan)[:-1], BASE_DAYS
        )
        base = np.where(np.isfinite(before).sum(axis=1) >= FEWEST_DAYS, median(before, axis=1)[:, 0], np.nan)
        usual = np.nan_to_num(model.profile[:, window] * np.exp(base[window, None])) * known[:, window]
        actual, size = np.where(usual > 0, model.hourly[:, window], 0), level - base
        weeks = slice(max(window.start - BASE_DAYS, 0), window.stop)
        shapes = median(day_shapes(model.hourly[:, weeks]), axis=0)[0]
        shapes[~reported[weeks]] = np.nan
        return cls(usual, actual, size, float(sigma(size, axis=0)[0]), shapes)
