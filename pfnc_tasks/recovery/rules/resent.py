"""An earlier day's readings, sent again under a new date.

Claimed if at least nine in ten of a day's hourly means equal those of one of the five weeks' days before it, and take
eight or more different values. A series whose days all repeat within a week, as a simulation's do, is left alone.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.days import WEEK
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.rules.claiming import by_day, unmistakable
from pfnc_tasks.recovery.verdict.claims import Claim

LONGEST_LAG_DAYS = 5 * WEEK
EQUAL_SHARE = 0.9
FEWEST_VALUES = 8  # on a quiet path, days of a few small counts are equal by chance


def find(evidence: Evidence) -> Iterator[Claim]:
    if (reference := evidence.reference) is None:
        return
    hourly = reference.model.hourly
    varied = (np.diff(np.sort(hourly, axis=2), axis=2) > 0).sum(axis=2) + 1 >= FEWEST_VALUES
    needed = EQUAL_SHARE * np.isfinite(hourly).sum(axis=2)
    copy = np.zeros_like(varied)
    for lag in range(1, min(LONGEST_LAG_DAYS + 1, hourly.shape[1])):
        copy[:, lag:] |= (hourly[:, lag:] == hourly[:, :-lag]).sum(axis=2) >= needed[:, lag:]
    copy &= varied
    originals = (varied & ~copy).sum(axis=1, keepdims=True)
    copy &= (originals > WEEK) | (originals > 3 * copy.sum(axis=1, keepdims=True))
    cells = reference.in_window(copy[:, :, None] & np.isfinite(hourly))
    for claim in by_day(evidence, reference, cells, Reason.RESENT, copy):
        yield unmistakable(claim, Reason.STUCK, Reason.FROZEN)
