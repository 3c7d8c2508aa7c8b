"""A detector that has crept away from the truth.

A shift of level (evidence/factors.py) is drift if it is at least a week old, and no one day added as much as half
of its present size.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.episodes import lasting
from pfnc_tasks.recovery.faults.evidence.factors import factors
from pfnc_tasks.recovery.faults.flags import Finding

SHORTEST_DAYS = 7
LARGEST_STEP = 0.5  # of its present size
SOUND = 0.1  # likewise


def find(context: Context) -> Iterator[Finding]:
    if (found := context.cached(factors)) is None:
        return
    day = np.arange(found.size.shape[1])
    crept = np.zeros_like(found.proven)
    age = found.age.copy()
    for detector, last in np.argwhere(found.hours.any(axis=2)):
        sizes = found.size[detector, : last + 1] / found.size[detector, last]
        # It began before it could be told from noise: go back to the last day that showed next to none of it.
        sound = np.flatnonzero((sizes < SOUND) & (sizes != 0) & (day[: last + 1] < last - age[detector, last]))
        first = sound[-1] + 1 if len(sound) else last - age[detector, last]
        course = sizes[first:][sizes[first:] != 0]
        if last - first >= SHORTEST_DAYS and np.diff(course, prepend=0).max() < LARGEST_STEP:
            crept[detector, last], age[detector, last] = True, last - first
    hours = found.hours & crept[:, :, None]
    yield from lasting(context, Reason.DRIFT, hours, found.proven, age=age, size=found.size, repaired=found.repaired)
