"""A steady multiple of the truth that single slots show (levels/short/), even if it lasts only an hour or two.

It is traffic if the other measures show a jam in most of it. With dates, a count's shift is weighed as any other change
of level is. A shift is part of a lasting change, and is not claimed, if that has only just begun, or if it lies between
that change and the expectation.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.levels.short.candidates import LevelShift
from pfnc_tasks.recovery.levels.witnesses import Witness, how_it_moved
from pfnc_tasks.recovery.reference.balance import JAM, corroborated
from pfnc_tasks.recovery.rules.claiming import holds
from pfnc_tasks.recovery.stats.robust import ratio
from pfnc_tasks.recovery.verdict.claims import Claim, Fact
from pfnc_tasks.recovery.verdict.table import DOUBLE, LARGE

AS_EXPECTED = 0.15


def find(evidence: Evidence) -> Iterator[Claim]:
    if (slots := evidence.slots) is None:
        return
    direction = np.zeros(evidence.readings.shape, dtype=np.int8)
    for shift in slots.shifts:
        direction[shift.detector].ravel()[shift.time] = np.sign(shift.size)
    jammed = corroborated(evidence.kind, direction, evidence.directions, JAM)
    for shift in slots.shifts:
        jam = jammed[shift.detector].take(shift.time).mean() > 0.5
        lead = _judged_by(evidence, shift)
        if jam or not (_is_part_of_a_change(evidence, shift) or _is_part_of_a_change(lead, shift)):
            facts = Fact.TRAFFIC if jam else Fact.PROVEN | _as_a_change(lead, shift)
            figures = {"factor": float(np.exp(shift.size))}
            yield Claim(evidence.index, shift.detector, shift.time, Reason.GAIN, facts, figures=figures)


def _judged_by(evidence: Evidence, shift: LevelShift) -> Evidence:
    """An occupancy that moved with its count is weighed as the count is."""
    count = evidence.road.get("count")
    if evidence.kind != "occupancy" or count is None or count.reference is None:
        return evidence
    sums = (np.nansum(one[shift.detector].take(shift.time)) for one in (count.readings, count.reference.expected_slots))
    moved = how_it_moved(float(np.log(np.maximum(ratio(*sums), 1e-3))), shift.size) is Witness.MOVED
    return replace(count, group=evidence.group) if moved else evidence


def _is_part_of_a_change(evidence: Evidence, shift: LevelShift) -> bool:
    slots, start = evidence.readings.shape[2], evidence.reference.window.start if evidence.reference else 0
    is_new = evidence.levels and evidence.levels.is_new(shift.detector, int(np.median(shift.time)) // slots + start)
    return bool(is_new or evidence.is_expected(shift.detector, shift.time, AS_EXPECTED))


def _as_a_change(evidence: Evidence, shift: LevelShift) -> Fact:
    reference, levels = evidence.reference, evidence.levels
    if evidence.kind != "count" or reference is None or levels is None:
        return Fact.NONE
    if evidence.balance is not None and evidence.balance.breached[shift.detector].take(shift.time).mean() > 0.5:
        return Fact.NONE  # speed and occupancy did not move with it
    day = shift.time[0] // evidence.readings.shape[2] + reference.window.start
    site = how_it_moved(evidence.site_change(shift.detector, shift.time), shift.size)
    return (
        (Fact.RISE if shift.size > 0 else Fact.FALL)
        | holds(Fact.ABRUPT, shift.stepped)
        | holds(Fact.LARGE, abs(shift.size) > np.log(LARGE))
        | holds(Fact.SURGE, shift.size > np.log(DOUBLE) and not shift.stepped)
        | holds(Fact.ODD_DAY, not levels.calm[day])
        | holds(Fact.NO_COMPARISON, not reference.witnessed[shift.detector, day])
        | holds(Fact.WITNESS_MOVED, site is Witness.MOVED)
    )
