"""Each detector's own scale. Thresholds are stated in it, so that units do not matter.

Each function takes (detector, day, slot) readings, and returns (detector, 1, 1).
"""

import numpy as np

from pfnc_tasks.core.arrays import Floats

# Chosen by judgement: the peak of an ordinary day, which a few wild readings cannot move.
HIGH_QUANTILE = 0.98
HIGHEST_OVER_UPPER_QUARTILE = 5
STEP_QUANTILE = 0.1  # by judgement: the smallest step of all could be a rounding error


def high_readings(values: Floats) -> Floats:
    """The 98th percentile of the readings other than zero, but at most five times their upper quartile."""
    result = np.ones((len(values), 1, 1))
    for detector, series in enumerate(values):
        sizes = np.abs(series[np.isfinite(series) & (series != 0)])
        if sizes.size:
            quartile, high = np.quantile(sizes, (0.75, HIGH_QUANTILE), method="lower")
            result[detector] = min(float(high), HIGHEST_OVER_UPPER_QUARTILE * float(quartile))
    return result


def resolutions(values: Floats) -> Floats:
    """The usual smallest step between distinct readings, such as one vehicle."""
    result = np.ones((len(values), 1, 1))
    for detector, series in enumerate(values):
        distinct = np.unique(series[np.isfinite(series)])
        if len(distinct) > 1:
            result[detector] = np.quantile(np.diff(distinct), STEP_QUANTILE, method="lower")
    return result


def medians(values: Floats) -> Floats:
    """The median, or zero for a detector with no reading."""
    readings = (series[np.isfinite(series)] for series in values)
    return np.array([np.median(some) if some.size else 0.0 for some in readings])[:, None, None]
