"""One byte for each (status, reason) of a cell, as the report counts and colours it."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Ints, Mask
from pfnc_tasks.core.reasons import FAULTS, Reason, Status
from pfnc_tasks.report.charts.canvas import STATUS_COLOURS


@dataclass(frozen=True)
class State:
    name: str
    colour: str


STATES = (
    State("missing", STATUS_COLOURS["missing"]),
    *(State(reason.name.lower() if reason else "good", reason.colour) for reason in Reason),
)
"""By rising severity. A slot takes the highest state among its measures, so it is missing only if they all are."""

MISSING, GOOD, GAP = 0, 1 + Reason.NONE, 1 + Reason.GAP


def states_of(status: Ints, reason: Ints) -> Ints:
    """Each cell's place in `STATES`. An estimate with no reason is a speed where no vehicle passed, and is good."""
    missing = (status == Status.MISSING) & np.isin(reason, (Reason.NONE, Reason.GAP))
    return np.where(missing, MISSING, 1 + reason).astype(np.uint8)


def is_fault(states: Ints) -> Mask:
    return np.isin(states, np.add(FAULTS, 1))


def is_down(states: Ints) -> Mask:
    """Silent or faulty. Readings that an override excludes do not count, since the operator knows of them."""
    down: Mask = is_fault(states) | (states == GAP) | (states == MISSING)
    return down
