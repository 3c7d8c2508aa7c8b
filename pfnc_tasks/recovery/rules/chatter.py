"""Counts that jump about at random (levels/roughness.py).

It is `chatter`, as from a loop that triggers by itself, if they add up to more than was expected. Otherwise it is
`flicker`, as from a loose contact.
"""

from collections.abc import Iterator

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.levels.roughness import SUSPECT
from pfnc_tasks.recovery.rules.claiming import Figure, by_day
from pfnc_tasks.recovery.verdict.claims import Claim


def find(evidence: Evidence) -> Iterator[Claim]:
    if (reference := evidence.reference) is None or evidence.levels is None or not (rough := evidence.levels.roughness):
        return
    for reason, days in ((Reason.CHATTER, rough.excess > 0), (Reason.FLICKER, rough.excess <= 0)):
        cells = reference.in_window(rough.hours & days[:, :, None])
        yield from by_day(
            evidence, reference, cells, reason, rough.proven, roughness=Figure(rough.times_usual, SUSPECT)
        )
