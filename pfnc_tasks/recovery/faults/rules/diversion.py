"""Real traffic: vehicles that clearly turned up at another detector (evidence/diversions.py).

Both detectors' readings are events. Where a diversion is only possible, the later rules doubt them, and keep them.
"""

from collections.abc import Iterator

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.evidence.comparison import comparison
from pfnc_tasks.recovery.faults.evidence.diversions import diversions
from pfnc_tasks.recovery.faults.flags import Finding


def find(context: Context) -> Iterator[Finding]:
    if (compared := context.cached(comparison)) is not None and (clear := context.cached(diversions).clear).any():
        yield Finding(compared.in_window(clear), Reason.EVENT)
