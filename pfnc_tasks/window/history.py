"""A group's hourly means on the days before its window."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from scipy import ndimage

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats, Names
from pfnc_tasks.core.days import DAY, date_range, local_day
from pfnc_tasks.detectors.overrides import Override, override_masks
from pfnc_tasks.recovery.types import History
from pfnc_tasks.window.clock import slot_starts
from pfnc_tasks.window.plan import Group


def load_hourly(group: Group, method: Method) -> list[Floats] | None:
    """For each measure, by (detector, day, hour): from the first day with a reading to the eve of the window."""
    if not group.archive.blocks:
        return None
    cells = group.archive.load(group.detectors, method.history_start(group.dates[-1]), group.dates[0] - DAY, method)
    reported = ~np.isnan(cells["hourly"]).all(axis=(0, 2, 3))
    if not reported.any():
        return None
    cells = cells[:, reported.argmax() :]
    measures: list[Floats] = []
    for number, measure in enumerate(method.measures.values()):
        hourly, lanes = cells["hourly"][:, :, number].astype(np.float64), cells["lanes"][:, :, number]
        if measure.kind == "count":
            # As in a window, a count that lacks one of the detector's lanes is no count of the whole.
            hourly[lanes < ndimage.maximum_filter1d(lanes, 2 * method.window_days - 1, axis=1, mode="nearest")] = np.nan
        measures.append(hourly)
    return measures


def with_overrides(
    hourly: Floats, overrides: Sequence[Override], detectors: Names, measure: str, window_start: date, method: Method
) -> History:
    """An hour that an `exclude` touches is left out. A day is trusted if `trust` covers at least half of it."""
    known = set(detectors)
    if not (own := [one for one in overrides if one.detector in known]):
        return History(hourly)
    _, days, hours = hourly.shape
    dates = date_range(window_start - days * DAY, window_start - DAY)
    starts = np.stack([slot_starts(local_day(day, method.timezone, DAY / hours), hours) for day in dates])
    excluded, trusted = override_masks(own, detectors, measure, starts, DAY / hours)
    trusted_days = 2 * trusted.sum(axis=2) >= hours
    return History(np.where(excluded, np.nan, hourly), trusted_days if trusted_days.any() else None)
