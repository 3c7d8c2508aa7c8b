"""A loop that triggers by itself, and adds counts at random.

Flagged if a day is rough (evidence/roughness.py), and reads more in all than was expected.
"""

from collections.abc import Iterator

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.episodes import lasting
from pfnc_tasks.recovery.faults.evidence.roughness import roughness
from pfnc_tasks.recovery.faults.flags import Finding


def find(context: Context) -> Iterator[Finding]:
    if (rough := context.cached(roughness)) is not None:
        hours = rough.hours & (rough.excess > 0)[:, :, None]
        yield from lasting(context, Reason.CHATTER, hours, rough.proven)
