"""Real traffic that is far from the usual for its detector, weekday and time."""

from collections.abc import Iterator

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.flags import Finding
from pfnc_tasks.recovery.faults.rules.corroborated import departures_of


def find(context: Context) -> Iterator[Finding]:
    yield Finding(context.cached(departures_of)[1], Reason.EVENT)
