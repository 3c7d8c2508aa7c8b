"""No fault: where no vehicle passed, a feed may give no speed, zero, the last speed or a default.

A speed is uninformative wherever the count, or failing that the occupancy, is an accepted zero. With neither, so is a
zero speed that is no surprise at its hour.
"""

from collections.abc import Iterator

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.rules.claiming import by_detector
from pfnc_tasks.recovery.verdict.claims import Claim, Fact


def find(evidence: Evidence) -> Iterator[Claim]:
    if evidence.kind == "speed" and evidence.slots is not None:
        empty = evidence.no_traffic()
        if "occupancy" in evidence.road:  # vehicles that stand on the detector are not counted either
            empty &= ~(evidence.road["occupancy"].readings > 0) | (evidence.readings != 0)
        yield from by_detector(evidence, empty | evidence.slots.idle, Reason.NONE, Fact.UNINFORMATIVE)
