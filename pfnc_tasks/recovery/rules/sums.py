"""Counts that must add up: classes and their total, or detectors and the one that is their sum.

Where all are there and do not add up, one is `inconsistent`: a dead part, or else the one that mending brings nearest
to RTC-PFNC's fit. Where they do add up, a fault of the total is its parts' too. But a detector whose readings are just
the sum of its parts' says nothing of its own, so it shares their verdicts instead.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.reasons import FAULTS, Reason
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.verdict.claims import Claim, Fact

ROUNDING = 1e-6  # vehicles


class _Member(NamedTuple):
    evidence: Evidence
    detector: int

    def claim(self, cells: Mask, facts: Fact = Fact.NONE, follows: "_Member | None" = None) -> Iterator[Claim]:
        if cells.any():
            leader = follows and (follows.evidence.index, follows.detector)
            yield Claim(
                self.evidence.index, self.detector, np.flatnonzero(cells), Reason.INCONSISTENT, facts, follows=leader
            )


def find_derived(evidence: Evidence) -> Iterator[Claim]:
    for members in _detector_sums(evidence):
        cells = np.flatnonzero(_add_up(members))
        yield Claim(evidence.index, members[0].detector, cells, Reason.NONE, Fact.DERIVED, frozenset(FAULTS))


def find(evidence: Evidence) -> Iterator[Claim]:
    for members in reversed(_detector_sums(evidence)):
        agreed = _add_up(members)
        for part in members[1:]:
            yield from members[0].claim(agreed, follows=part)
        yield from _contradictions(members)
    parts = [evidence.group[index] for index in evidence.measure.sum_of]
    for detector in range(len(evidence.readings) if parts else 0):
        members = [_Member(one, detector) for one in (evidence, *parts)]
        withdrawn = _add_up(members) & np.isnan(evidence.readings[detector])
        for part in members[1:]:
            yield from part.claim(withdrawn & ~np.isnan(part.evidence.readings[detector]), follows=members[0])
        yield from _contradictions(members)


def _detector_sums(evidence: Evidence) -> list[list[_Member]]:
    """The total is each one's first member."""
    sums = evidence.axes.sums if evidence.kind == "count" else ()
    return [[_Member(evidence, int(detector)) for detector in one] for one in sums]


def _add_up(members: list[_Member]) -> Mask:
    total, *parts = (one.evidence.measure.values[one.detector] for one in members)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(np.abs(total - sum(parts)) <= ROUNDING)


def _contradictions(members: list[_Member]) -> Iterator[Claim]:
    values = np.array([one.evidence.readings[one.detector] for one in members])
    with np.errstate(invalid="ignore", over="ignore"):
        excess = values[0] - values[1:].sum(axis=0)
        # Parts that are there cannot exceed the total, whatever those that are absent hold.
        too_small = np.isnan(excess) & (np.nansum(values[1:], axis=0) - values[0] > ROUNDING)
    yield from members[0].claim(too_small, Fact.IMPOSSIBLE)
    if (broken := np.abs(excess) > ROUNDING).any():
        culprits = _culprits(members, np.nan_to_num(values), np.where(broken, excess, 0))
        for number, member in enumerate(members):
            for claim in member.claim(broken & (culprits == number), Fact.IMPOSSIBLE):
                yield replace(claim, figures={"excess": excess.take(claim.cells)})


def _culprits(members: list[_Member], values: Floats, excess: Floats) -> Ints:
    """By (day, slot), the member to mend. A part is dead if it is zero in most of a day's slots that lack vehicles."""
    signs = np.r_[-1.0, np.ones(len(members) - 1)][:, None, None]
    expected, trusted = values.copy(), np.zeros(values.shape, dtype=bool)
    for number, (evidence, detector) in enumerate(members):
        if (slots := evidence.slots) is not None:
            expected[number] = (slots.fit.low_rank[detector] * slots.fit.top[detector] * slots.level[detector]).clip(0)
        if evidence.measure.trusted is not None:
            trusted[number] = evidence.measure.trusted[detector]
    mended = values + signs * excess
    with np.errstate(invalid="ignore", over="ignore"):
        gains = np.nan_to_num(((values - expected) ** 2 - (mended - expected) ** 2) / (expected + 1))
    zero = (values == 0) & (excess > 0) & (signs > 0)
    dead = zero & (2 * zero.sum(axis=2, keepdims=True) > (excess > 0).sum(axis=1, keepdims=True))
    gains = np.where(trusted | (mended < 0) | (~dead & (dead & ~trusted).any(axis=0)), -np.inf, gains)
    return np.where(np.isfinite(gains.max(axis=0)), gains.argmax(axis=0), -1)
