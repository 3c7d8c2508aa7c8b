"""A detector that reads a steady multiple of the truth, as with a lost lane or a double count.

From history: flagged if its level has shifted in nearly all of the busy hours, and no jam explains it
(evidence/factors.py). From single slots, which also show faults of an hour or two: flagged if the shift is more likely
a fault than traffic (evidence/likely_shifts.py), unless the other measures show a jam in most of it.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.episodes import lasting
from pfnc_tasks.recovery.faults.evidence.balance import JAM, corroborated
from pfnc_tasks.recovery.faults.evidence.comparison import expected_slots
from pfnc_tasks.recovery.faults.evidence.departures import directions
from pfnc_tasks.recovery.faults.evidence.factors import factors
from pfnc_tasks.recovery.faults.evidence.level_shifts import LevelShift, mask_of
from pfnc_tasks.recovery.faults.evidence.likely_shifts import likely_shifts
from pfnc_tasks.recovery.faults.flags import Finding

AS_EXPECTED = 0.15


def find_lasting(context: Context) -> Iterator[Finding]:
    if (found := context.cached(factors)) is not None:
        yield from lasting(
            context, Reason.GAIN, found.hours, found.proven, age=found.age, size=found.size, repaired=found.repaired
        )


def find(context: Context) -> Iterator[Finding]:
    shifts, direction = context.cached(likely_shifts), np.zeros(context.values.shape, dtype=np.int8)
    for shift in shifts:
        direction[shift.detector].ravel()[shift.time] = np.sign(shift.size)
    jammed = corroborated(context.kind, direction, directions(context), JAM)
    jams = [shift for shift in shifts if jammed[shift.detector].take(shift.time).mean() > 0.5]
    yield Finding(mask_of(jams, direction.shape), Reason.EVENT)
    expected = context.cached(expected_slots)
    faults = [shift for shift in shifts if not _as_expected(shift, context.values, expected)]
    yield Finding(mask_of(faults, direction.shape), Reason.GAIN)


def _as_expected(shift: LevelShift, values: Floats, expected: Floats) -> bool:
    """Whether the history shows that this is the sound part of the window."""
    actual, due = (tensor[shift.detector].take(shift.time).sum() for tensor in (values, expected))
    return bool(abs(actual - due) < AS_EXPECTED * due)
