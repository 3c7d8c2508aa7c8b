"""Warnings of how the feed behaves in a window."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from datetime import date

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.wording import some_of
from pfnc_tasks.ingest.grid.day import DayIndex
from pfnc_tasks.ingest.grid.signs import form_warnings

_LANE_GONE_DAYS = 4  # longer than a weekend with a holiday, on which a lane may be closed


def feed_warnings(days: Sequence[DayIndex], wanted: Collection[date], method: Method) -> Iterator[str]:
    """Undeclared forms show in all the `days`. Irregular readings are only named on those that are `wanted`."""
    yield from form_warnings([day.signs for day in days], method)
    own = [day for day in days if day.date in wanted]
    if uneven := sorted({name for day in own for name in day.detectors[day.uneven]}):
        yield (
            "These detectors have bins of uneven length, so each count is shared between the slots that it covers: "
            f"{some_of(uneven)}."
        )
    regular = {name for day in days for name in day.detectors[np.isnan(day.long_steps) & ~np.isnan(day.cadences)]}
    slow = {name for day in own for name in day.detectors[~np.isnan(day.long_steps)]}
    if changed := sorted({name for day in own for name in day.detectors[day.changed]} | (slow & regular)):
        yield (
            "The cadence of these detectors changes, so a count that is longer than the interval is shared between "
            f"its slots: {some_of(changed)}. If that lasts, lengthen interval."
        )
    if method.source.lane and not method.source.zeros_omitted and (fewer := _with_fewer_lanes(days)):
        yield (
            f"These detectors have had fewer lanes for {_LANE_GONE_DAYS} days or more: {some_of(fewer)}. Unless the "
            "other lanes have gained its traffic, a lane is made up for until it leaves the window. If it is gone, "
            "start a new line for the detector in the table of detectors."
        )


def _with_fewer_lanes(days: Sequence[DayIndex]) -> list[str]:
    lanes = [Counter(day.detectors[~np.isnan(day.cadences)].tolist()) for day in days]
    earlier, lately = lanes[:-_LANE_GONE_DAYS], lanes[-_LANE_GONE_DAYS:]
    most = {name: max(day[name] for day in lately) for name in lanes[-1]}
    return sorted(name for name, count in most.items() if sum(day[name] > count for day in earlier) > 1)
