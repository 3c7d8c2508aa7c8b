"""No fault: where no vehicle passed, a feed may give no speed, zero, the last speed or a default.

A speed is ignored wherever the count, or failing that the occupancy, is an accepted zero.
"""

from collections.abc import Iterator

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.flags import Finding


def find(context: Context) -> Iterator[Finding]:
    yield Finding(context.no_traffic(), Reason.NONE)
