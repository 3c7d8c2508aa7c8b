"""A detector that counts a small fraction of the traffic.

Flagged if its level has shifted to under 0.15 of the expected. A closed road lets a trickle through as well, so it is
only doubted until it fills a whole day or reaches a second, and for three days if occupancy has fallen with it.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.core.runs import ages
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.episodes import lasting
from pfnc_tasks.recovery.faults.evidence.shifts import shifts
from pfnc_tasks.recovery.faults.flags import Finding

FRACTION = 0.15
CLOSURE_DAYS = 3  # a weekend of roadworks


def find(context: Context) -> Iterator[Finding]:
    if (found := context.cached(shifts)) is None:
        return
    faint = found.suspect & found.steady & (found.size < np.log(FRACTION))
    age = ages(faint, found.compared.absent)
    proven = found.proven & ((age > 0) | found.hours.all(axis=2))
    if "occupancy" in context.road and (occupancy := context.road["occupancy"].cached(shifts)) is not None:
        proven &= (age >= CLOSURE_DAYS) | (occupancy.size > found.size / 2)
    for _ in range(CLOSURE_DAYS):  # once it is proven, so are its first days
        proven[:, :-1] |= proven[:, 1:] & (age[:, 1:] > 0)
    yield from lasting(
        context, Reason.NEARLY_DEAD, found.hours & faint[:, :, None], proven, age=age, size=found.size, final=True
    )
