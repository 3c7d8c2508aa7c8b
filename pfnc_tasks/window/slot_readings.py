"""How many readings are added into each slot of a day. A total of hourly rates cannot be had without it."""

from collections import Counter
from collections.abc import Mapping
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.window.plan import Window


class SlotReadings(NamedTuple):
    usual: int | None
    others: Mapping[str, int]
    """By detector. Zero if its lanes differ, or its cadence changes within the day."""


UNKNOWN_READINGS = SlotReadings(None, {})


def slot_readings(window: Window, day: date, method: Method) -> SlotReadings:
    """A detector with no row on the day is estimated from its other days, so it has their number."""
    by_detector: dict[str, int] = {}
    # An irregular series has a tick for every second.
    irregular = 0 if method.source.cadence == timedelta(seconds=1) else method.interval.total_seconds()
    for group in (group for group in window.groups if day in group.wanted and len(group.stays)):
        parts, present, column = group.series.parts, group.series.rows >= 0, group.dates.index(day)
        owners, today = group.roster.owners[group.stays], present[:, column]
        middle = np.maximum(present.sum(axis=1, keepdims=True) - 1, 0) // 2
        median = np.take_along_axis(np.sort(np.where(present, parts, np.inf), axis=1), middle, axis=1)[:, 0]
        counts = np.where(today, parts[:, column], median)
        counts[counts == irregular] = 0
        counted = today | ~np.isin(owners, owners[today])
        for name, count in zip(group.detectors[owners[counted]], counts[counted].astype(int).tolist(), strict=True):
            by_detector[name] = count if by_detector.get(name, count) == count else 0
    tally = Counter(filter(None, by_detector.values()))
    usual = max(sorted(tally), key=tally.__getitem__, default=1)
    return SlotReadings(usual, {name: count for name, count in sorted(by_detector.items()) if count != usual})
