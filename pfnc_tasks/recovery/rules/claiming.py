"""Turn a rule's masks of the window into claims."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.core.runs import ages
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.reference.reference import Reference
from pfnc_tasks.recovery.verdict.claims import Claim, Fact

LEVEL_FAULTS = frozenset({Reason.GAIN, Reason.DRIFT, Reason.NEARLY_DEAD, Reason.ZEROS})
MISFITS = LEVEL_FAULTS | {Reason.CHATTER, Reason.FLICKER}
"""The faults that are found by how far a day is from its expectation."""


def by_detector(
    evidence: Evidence, cells: Mask, reason: Reason, facts: Fact, explains: frozenset[Reason] = frozenset()
) -> Iterator[Claim]:
    """One claim for each detector that has any of these cells."""
    for detector in map(int, np.flatnonzero(cells.any(axis=(1, 2)))):
        yield Claim(evidence.index, detector, np.flatnonzero(cells[detector]), reason, facts, explains)


def by_day(
    evidence: Evidence, reference: Reference, cells: Mask, reason: Reason, proven: Mask, **figures: Floats
) -> Iterator[Claim]:
    """One claim for each detector-day, for a fault that lasts. `proven` and the figures are by (detector, day).

    It is dated from its run of days. A run that fills the window began with the unhealthy days before it.
    """
    flagged, (_, days, slots) = np.asarray(cells.any(axis=2)), cells.shape
    if not flagged.any():
        return
    troubled = ~reference.model.healthy & ~reference.absent
    troubled[:, -days:] = flagged
    age = ages(troubled, reference.absent)[:, -days:]
    odd_for = np.where(reference.disturbed, ages(reference.disturbed[None], reference.disturbed[None])[0], -1)[-days:]
    for detector, day in np.argwhere(flagged).tolist():
        facts = holds(Fact.PROVEN, proven[detector, day - days]) | holds(
            Fact.ODD_DAY, age[detector, day] <= odd_for[day]
        )
        yield Claim(
            *(evidence.index, detector, day * slots + np.flatnonzero(cells[detector, day]), reason, facts),
            since=date_of(evidence, day - int(age[detector, day])),
            figures={name: float(values[detector, day - days]) for name, values in figures.items()},
        )


def unmistakable(claim: Claim, *explains: Reason) -> Claim:
    """For a fault that traffic never mimics: once it is proven, it holds on any day, and explains these others."""
    if Fact.PROVEN not in claim.facts:
        return claim
    return replace(claim, facts=claim.facts | Fact.IMPOSSIBLE, explains=frozenset(explains))


def holds(fact: Fact, condition: object) -> Fact:
    return fact if condition else Fact.NONE


def date_of(evidence: Evidence, day: int) -> date:
    """Of a day that is counted from the window's first."""
    return (evidence.axes.dates or [date(2000, 1, 1)])[0] + timedelta(day)
