"""Check that the readings come as often as the interval needs."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.config.durations import format_duration, milliseconds
from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.days import DAY
from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.grid.day import DayIndex

# All chosen by judgement.
_SAME = 1.15  # a cadence within this factor of the interval is the interval, with jitter
_UNEVEN = 0.04  # the relative error from which a cadence does not divide the interval
_FEWEST_DAYS = 3


def usual_cadences(by_day: Floats, method: Method) -> Floats:
    """Each series' median over the days that show its cadence, or its latest if only that fits the interval.

    `by_day` is (series, day).
    """
    known = ~np.isnan(by_day).all(axis=1)
    usual = np.full(len(by_day), np.nan)
    usual[known] = np.nanmedian(by_day[known], axis=1)
    latest = by_day[np.arange(len(by_day)), -1 - np.isnan(by_day[:, ::-1]).argmin(axis=1)]
    return np.where(is_coarse(usual, method) & ~is_coarse(latest, method), latest, usual)


def is_coarse(cadences: Floats, method: Method) -> Mask:
    """Whether each series reports less often than the interval."""
    coarse: Mask = milliseconds(method.interval) / cadences < 1 / _SAME
    return coarse


def coarse_series(cadences: Floats, method: Method) -> Mask:
    """The series that report less often than the interval. If most do, the interval is wrong."""
    per_slot = milliseconds(method.interval) / cadences
    known = np.count_nonzero(~np.isnan(cadences))
    coarse = is_coarse(cadences, method)
    uneven = (per_slot > _SAME) & (np.abs(np.rint(per_slot) / per_slot - 1) > _UNEVEN)
    interval = format_duration(method.interval)
    if 2 * coarse.sum() > known:
        raise _too_coarse(_worded(cadences[coarse]), method)
    if 2 * uneven.sum() > known and method.flow is not None:
        found = _worded(cadences[uneven])
        raise DataError(
            f"The readings come every {found}, which does not divide the interval of {interval}, so counts cannot be "
            f"added into slots. Set interval to a multiple of {found}."
        )
    return coarse


def refuse_few_a_day(days: Sequence[DayIndex], method: Method) -> None:
    """Raise if readings are so far apart that no single day shows their cadence, as daily totals are."""
    daily = [day.rows.used / len(set(day.detectors)) for day in days if day.rows.used]
    if len(daily) < _FEWEST_DAYS or not all(np.isnan(day.cadences).all() for day in days):
        return
    if 3 * (usual := round(float(np.median(daily)))) <= method.slots and usual:
        raise _too_coarse(format_duration(DAY / usual), method)


def _too_coarse(found: str, method: Method) -> DataError:
    interval = format_duration(method.interval)
    return DataError(
        f'The readings come every {found}, but interval is {interval}. Set interval = "{found}". '
        f'If they do cover {interval} each and are only sparse, set source.cadence = "{interval}", '
        "and source.zeros_omitted = true if a step with no row had no vehicle."
    )


def _worded(cadences: Floats) -> str:
    seconds = float(np.median(cadences)) / 1000
    unit = 60 if seconds > 150 else 1
    return format_duration(timedelta(seconds=max(round(seconds / unit), 1) * unit))
