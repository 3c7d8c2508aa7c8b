"""An earlier day's readings, sent again under a new date.

Flagged if at least nine in ten of a day's hourly means equal those of one of the five weeks' days before it, and take
eight or more different values. A series whose days all repeat within a week, as a simulation's do, is left alone.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.days import WEEK
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.episodes import lasting
from pfnc_tasks.recovery.faults.evidence.comparison import comparison
from pfnc_tasks.recovery.faults.flags import Finding

LONGEST_LAG_DAYS = 5 * WEEK
EQUAL_SHARE = 0.9
FEWEST_VALUES = 8  # on a quiet path, days of a few small counts are equal by chance


def find(context: Context) -> Iterator[Finding]:
    if (compared := context.cached(comparison)) is None:
        return
    hourly = compared.model.hourly
    varied = (np.diff(np.sort(hourly, axis=2), axis=2) > 0).sum(axis=2) + 1 >= FEWEST_VALUES
    needed = EQUAL_SHARE * np.isfinite(hourly).sum(axis=2)
    copy = np.zeros_like(varied)
    for lag in range(1, min(LONGEST_LAG_DAYS + 1, hourly.shape[1])):
        copy[:, lag:] |= (hourly[:, lag:] == hourly[:, :-lag]).sum(axis=2) >= needed[:, lag:]
    copy &= varied
    originals = (varied & ~copy).sum(axis=1, keepdims=True)
    copy &= (originals > WEEK) | (originals > 3 * copy.sum(axis=1, keepdims=True))
    yield from lasting(context, Reason.RESENT, copy[:, :, None] & np.isfinite(hourly), copy, unmistakable=True)
