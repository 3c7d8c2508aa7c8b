"""Where a count of zero turned out to be a spike, vehicles passed after all: their speed and occupancy are due."""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.flags import Finding


def find(context: Context) -> Iterator[Finding]:
    if context.kind in context.road and (count := context.road.get("count")):
        passed = (count.flags.codes == Reason.SPIKE) & (count.values == 0)
        yield Finding(passed & np.isnan(context.values), Reason.GAP, overrules=True)
        yield Finding(passed & (context.values == 0), Reason.SPIKE, overrules=True)
