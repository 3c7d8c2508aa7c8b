"""Turn a rule's masks of the window into claims."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.core.runs import ages
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.reference.reference import Reference
from pfnc_tasks.recovery.verdict.claims import Claim, Fact


class Figure(NamedTuple):
    values: Floats | Ints
    limit: float | None = None


def by_detector(
    evidence: Evidence,
    cells: Mask,
    reason: Reason,
    facts: Fact,
    explains: frozenset[Reason] = frozenset(),
    **figures: Figure,
) -> Iterator[Claim]:
    """One claim for each detector that has any of these cells. The figures are by cell."""
    for detector in map(int, np.flatnonzero(cells.any(axis=(1, 2)))):
        own = np.flatnonzero(cells[detector])
        values = {name: one.values[detector].take(own) for name, one in figures.items()}
        yield Claim(evidence.index, detector, own, reason, facts, explains, figures=values, limits=_limits(figures))


def by_day(
    evidence: Evidence, reference: Reference, cells: Mask, reason: Reason, proven: Mask, **figures: Figure
) -> Iterator[Claim]:
    """One claim for each detector-day, for a fault that lasts. `proven` and the figures are by (detector, day).

    It is dated from its run of days, and a run that fills the window began with the unhealthy days before it. Once a
    run is proven, so are its earlier days.
    """
    flagged, slots, window = np.asarray(cells.any(axis=2)), cells.shape[2], reference.window
    if not flagged.any():
        return
    troubled = ~reference.model.healthy & ~reference.absent
    troubled[:, window] = flagged
    age, disturbed = ages(troubled, reference.absent)[:, window], reference.disturbed[None]
    odd = age <= np.where(disturbed, ages(disturbed, disturbed), -1)[:, window]
    proven = reference.of_window(proven) & flagged
    for day in reversed(range(reference.days - 1)):
        proven[:, day] |= proven[:, day + 1] & flagged[:, day]
    for detector, day in np.argwhere(flagged).tolist():
        facts = holds(Fact.PROVEN, proven[detector, day]) | holds(Fact.ODD_DAY, odd[detector, day])
        yield Claim(
            *(evidence.index, detector, day * slots + np.flatnonzero(cells[detector, day]), reason, facts),
            since=date_of(evidence, day - int(age[detector, day])),
            figures={name: float(reference.of_window(one.values)[detector, day]) for name, one in figures.items()},
            limits=_limits(figures),
        )


def _limits(figures: Mapping[str, Figure]) -> dict[str, float]:
    return {name: one.limit for name, one in figures.items() if one.limit is not None}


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
