"""How the whole network differs, on each of the window's days, from the four weeks before."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.evidence.comparison import Comparison, comparison
from pfnc_tasks.recovery.stats.robust import median, sigma

# Chosen by judgement.
BASE_DAYS = 28  # so a change of the whole network is the new normal after a fortnight
FEWEST_DAYS = 3
FEWEST_DETECTORS = 3


@dataclass(frozen=True)
class NetworkChange:
    compared: Comparison
    usual: Floats
    """By (detector, window's day, hour): the profile, at the network's level of those weeks. Zero where not known."""
    actual: Floats
    size: Floats
    """By window's day: the logarithm of the network's level over that of those weeks."""
    spread: float
    """The standard deviation of `size`."""


def network_change(context: Context) -> NetworkChange | None:
    compared = context.cached(comparison)
    if compared is None or compared.known.any(axis=(1, 2)).sum() < FEWEST_DETECTORS:
        return None
    reported = compared.actual.any(axis=2).sum(axis=0) >= FEWEST_DETECTORS
    level = np.where(reported, np.log(compared.model.normal.network), np.nan)
    before = np.lib.stride_tricks.sliding_window_view(
        np.pad(level, (BASE_DAYS, 0), constant_values=np.nan)[:-1], BASE_DAYS
    )
    base = np.where(np.isfinite(before).sum(axis=1) >= FEWEST_DAYS, median(before, axis=1)[:, 0], np.nan)
    window = slice(-compared.shape[1], None)
    usual = np.nan_to_num(compared.model.profile[:, window] * np.exp(base[window, None])) * compared.known[:, window]
    size = level - base
    return NetworkChange(
        compared, usual, compared.actual[:, window] * (usual > 0), size[window], float(sigma(size, axis=0)[0])
    )
