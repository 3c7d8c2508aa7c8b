"""The way from readings to verdicts: build evidence, let the rules claim, and decide, in five rounds.

Each round's evidence is built without the readings that the verdict so far replaces. That is all that a rule can learn
of the others. The verdict is made afresh from all the claims each time, so no round binds the next.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.recovery import rules
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.evidence.slots import SlotEvidence, close_days
from pfnc_tasks.recovery.levels.changes import find_levels
from pfnc_tasks.recovery.reference.balance import Balance
from pfnc_tasks.recovery.reference.reference import build_reference
from pfnc_tasks.recovery.reference.span import Span
from pfnc_tasks.recovery.types import Axes, Measure
from pfnc_tasks.recovery.verdict.claims import Claim
from pfnc_tasks.recovery.verdict.decide import Verdict, decide
from pfnc_tasks.recovery.verdict.decisions import with_decisions
from pfnc_tasks.recovery.verdict.undoing import level_of, undone

Stage = Callable[[Evidence, Verdict], Evidence]
"""Adds one part to a measure's evidence."""


@dataclass(frozen=True)
class Judgement:
    """`evidence` and `verdicts` are by measure."""

    evidence: Sequence[Evidence]
    claims: Sequence[Claim]
    verdicts: Sequence[Verdict]


def judge(measures: Sequence[Measure], axes: Axes | None = None) -> Judgement:
    """Of measures of the same detectors and slots."""
    axes = axes or Axes()
    evidence = [Evidence(index, measure, axes, measure.values) for index, measure in enumerate(measures)]
    claims: list[Claim] = []
    verdicts = decide(measures, claims)
    for stages, some_rules in ROUNDS:
        evidence = _linked(
            [replace(one, readings=_kept(one, own)) for one, own in zip(evidence, verdicts, strict=True)]
        )
        for stage in stages:
            evidence = _linked(list(map(stage, evidence, verdicts)))
        found = [
            replace(claim, rule=rule.__module__.rpartition(".")[2])
            for rule in some_rules
            for one in evidence
            for claim in rule(one)
        ]
        for index, measure in enumerate(measures):
            claims += with_decisions((claim for claim in found if claim.measure == index), measure, axes)
        verdicts = decide(measures, claims)
    return Judgement(evidence, claims, verdicts)


def _kept(evidence: Evidence, verdict: Verdict) -> Floats:
    values = evidence.measure.values
    hidden = ~verdict.informative & ~np.isnan(values)
    return np.where(hidden, np.nan, values) if hidden.any() else values


def _linked(evidence: Sequence[Evidence]) -> list[Evidence]:
    group = tuple(replace(one, group=()) for one in evidence)
    return [replace(one, group=group) for one in group]


def _with_count_reference(evidence: Evidence, verdict: Verdict) -> Evidence:
    return _with_reference(evidence, verdict) if evidence.kind == "count" else evidence


def _with_reference(evidence: Evidence, _: Verdict) -> Evidence:
    span, count = Span.of([one.measure for one in evidence.group]), evidence.road.get("count")
    reference = evidence.reference or build_reference(
        evidence.measure, evidence.readings, evidence.axes, span, count.reference if count else None
    )
    return replace(evidence, reference=reference)


def _with_levels(evidence: Evidence, _: Verdict) -> Evidence:
    if (reference := evidence.reference) is None:
        return evidence
    others = {kind: one.reference for kind, one in evidence.road.items() if one.reference and kind != evidence.kind}
    counts = [one.reference for one in evidence.group if one.reference and one.kind == "count"]
    levels = find_levels(evidence.measure, evidence.readings, reference, others, counts, evidence.axes)
    return replace(evidence, levels=levels)


def _with_slots(evidence: Evidence, verdict: Verdict) -> Evidence:
    """A change of level is divided out whether it is kept or not, so that it hides no other fault."""
    values = evidence.measure.values
    level = level_of(verdict.rulings, values.shape)
    readings = undone(np.where(verdict.informative | verdict.faulty, values, np.nan), verdict, level)
    if (empty := evidence.no_traffic()).any():
        readings[empty & ((evidence.kind == "speed") | (values == 0))] = np.nan
    days = close_days(values, evidence.axes.wanted)
    slots = SlotEvidence.of(evidence.readings, readings, level, evidence.kind, days, on_road=bool(evidence.road))
    return replace(evidence, slots=slots)


def _with_balance(evidence: Evidence, _: Verdict) -> Evidence:
    """It is the same for a count, a speed and an occupancy, and is kept with the count."""
    if evidence.kind != "count" or len(evidence.road) < 3 or evidence.slots is None:
        return evidence
    balance = Balance.of(**{kind: one.readings for kind, one in evidence.road.items()})
    return replace(evidence, slots=replace(evidence.slots, balance=balance))


ROUNDS: tuple[tuple[tuple[Stage, ...], tuple[rules.Rule, ...]], ...] = (
    ((), rules.LIMITS),
    ((_with_count_reference, _with_reference), rules.SIGNATURES),
    ((_with_levels,), rules.LEVELS),
    ((_with_slots, _with_balance), rules.SLOTS),
    ((), rules.CONSEQUENCES),
)
