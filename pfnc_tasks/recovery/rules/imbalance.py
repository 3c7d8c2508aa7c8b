"""One measure that breaks the identity count ∝ speed × occupancy.

Claimed if, for half an hour of flowing traffic, the identity is breached in the direction in which this measure departs
from its usual value, while the other two stay as usual.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.levels.short.candidates import mask_of
from pfnc_tasks.recovery.reference.balance import LAG_MINUTES, within_minutes
from pfnc_tasks.recovery.rules.claiming import Figure, by_detector
from pfnc_tasks.recovery.verdict.claims import Claim, Fact

SHORTEST_DAYS = 1 / 48
FEWEST_SLOTS = 2


def find(evidence: Evidence) -> Iterator[Claim]:
    if (balance := evidence.balance) is None or (slots := evidence.slots) is None:
        return
    moves = evidence.directions
    own = moves.pop(evidence.kind)
    others = within_minutes(np.any([direction != 0 for direction in moves.values()], axis=0), LAG_MINUTES)
    alone = balance.breached & balance.flowing & (own * balance.surplus(evidence.kind) > 0) & ~others
    alone &= (slots.outliers == 0) & ~mask_of(slots.shifts, alone.shape)  # those have names of their own
    if not alone.any():
        return
    shortest = np.ones((1, max(FEWEST_SLOTS, int(alone.shape[2] * SHORTEST_DAYS))), dtype=bool)
    lasting = ndimage.binary_opening(alone.reshape(len(alone), -1), shortest)
    breach = Figure(np.exp(balance.surplus(evidence.kind).clip(max=20)))
    yield from by_detector(evidence, lasting.reshape(alone.shape), Reason.INCONSISTENT, Fact.PROVEN, breach=breach)
