"""Gather, from a group's verdicts, the evidence that is kept with a day."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Ints, Mask, Names
from pfnc_tasks.core.days import DAY, from_instant, midnight, to_instant
from pfnc_tasks.core.holidays import holidays_between
from pfnc_tasks.core.runs import find_runs
from pfnc_tasks.detectors.overrides import Override
from pfnc_tasks.recovery.result import Recovery
from pfnc_tasks.recovery.verdict.claims import Claim, Fact
from pfnc_tasks.recovery.verdict.decide import Ruling, Verdict
from pfnc_tasks.recovery.verdict.decisions import LEEWAY_DAYS
from pfnc_tasks.warehouse.evidence import (
    AppliedOverride,
    DetectorEvidence,
    Finding,
    MeasureEvidence,
    encode_detector,
)
from pfnc_tasks.window.plan import Group


class Pass(NamedTuple):
    """One solve of a day. The day on which the clocks go back has two."""

    recoveries: Sequence[Recovery]
    """By measure."""
    slots: Mask
    """Those of the day's slots that take their values from it."""


def evidence_of(
    group: Group, day: date, passes: Sequence[Pass], overrides: Sequence[Override], method: Method
) -> dict[str, str]:
    """Encoded, for each detector that has a finding or an override."""
    number, positions = group.dates.index(day), np.array(method.local_day(day).positions, dtype=np.int64)
    measures = defaultdict[str, dict[str, MeasureEvidence]](dict)
    for index, name in enumerate(method.measures):
        findings = defaultdict[int, list[Finding]](list)
        for one in passes:
            for ruling, held in _holding(one.recoveries[index].verdict, number):
                cells = np.where(held[positions] & one.slots, number * len(held) + positions, -1)
                findings[ruling.claim.detector] += _findings(ruling, cells, group.detectors, method)
        for detector, own in findings.items():
            if own:
                compared = _compared(passes[0].recoveries[index], detector, group.detectors)
                own.sort(key=lambda finding: finding.slots[0])
                measures[group.detectors[detector]][name] = MeasureEvidence(findings=own, **compared)
    by_detector = defaultdict[str, list[tuple[Override, Override]]](list)
    for stated in overrides:
        for cut in group.roster.inherited([stated], method.timezone):
            by_detector[cut.detector].append((stated, cut))
    holiday, encoded = bool(holidays_between(method.holidays, day, day)), {}
    for name in {*measures, *by_detector}:
        applied = _applied(by_detector[name], measures[name], day, method)
        if measures[name] or applied:
            evidence = DetectorEvidence(measures=measures[name], overrides=applied, holiday=holiday)
            encoded[name] = encode_detector(evidence)
    return encoded


def rounded_figures(claim: Claim, cells: Ints | None = None) -> dict[str, float]:
    """To three significant digits. Of a figure that varies by cell, the largest in `cells`, or else in all."""
    figures = {}
    for name, values in claim.figures.items():
        if isinstance(values, np.ndarray):
            own = values if cells is None else values[claim.cells.searchsorted(cells)]
            values = own[np.nan_to_num(np.abs(own)).argmax()]
        if math.isfinite(values):
            figures[name] = float(f"{values:.3g}")
    return figures


def rounded_limits(claim: Claim) -> dict[str, float]:
    return {name: float(f"{value:.3g}") for name, value in claim.limits.items()}


def _holding(verdict: Verdict, day: int) -> Iterator[tuple[Ruling, Mask]]:
    """Each ruling, with the slots on the clock at which it gave the verdict."""
    undecided = verdict.outcomes[:, day] > 0
    for ruling, slots in reversed(verdict.rulings_on(day)):
        own = undecided[ruling.claim.detector]
        if ruling.outcome and len(slots := slots[own[slots]]):
            held = np.zeros_like(own)
            held[slots], own[slots] = True, False
            yield ruling, held


def _findings(ruling: Ruling, cells: Ints, detectors: Names, method: Method) -> Iterator[Finding]:
    """`cells` has the claim's cell for each slot of the day, or -1. Runs whose figures differ get a finding each."""
    claim, found = ruling.claim, find_runs(cells[None] >= 0)
    runs = list(zip(found.start.tolist(), found.stop.tolist(), strict=True))
    varies = any(isinstance(values, np.ndarray) for values in claim.figures.values())
    for some in [[run] for run in runs] if varies else filter(None, [runs]):
        yield Finding(
            slots=some,
            outcome=ruling.outcome.name.lower(),
            reason=claim.reason.name.lower(),
            rule=claim.rule,
            why=ruling.row.why,
            since=None if Fact.DECLARED in claim.facts else claim.since,  # the event has its own dates
            figures=rounded_figures(claim, cells[slice(*some[0])]),
            limits=rounded_limits(claim),
            follows=claim.follows and (detectors[claim.follows[1]], list(method.measures)[claim.follows[0]]),
        )


def _compared(recovery: Recovery, detector: int, detectors: Names) -> dict[str, Any]:
    if not recovery.comparisons:
        return {}
    one = recovery.comparisons[detector]
    site, peers = ([detectors[other] for other in others] for others in (one.site, one.peers))
    return {"normal_days": one.normal_days, "normal_span": one.span, "site": site, "peers": peers}


def _applied(
    overrides: Sequence[tuple[Override, Override]], measures: dict[str, MeasureEvidence], day: date, method: Method
) -> list[AppliedOverride]:
    """Those on the day, and those on the earlier days of what lasts into it. Each comes as stated, and as cut."""
    beginnings = [one.since for measure in measures.values() for one in measure.findings if one.since]
    first = min(beginnings) - LEEWAY_DAYS * DAY if beginnings else day
    start, end = (to_instant(midnight(moment, method.timezone)) for moment in (first, day + DAY))
    return [as_applied(stated, method.timezone) for stated, cut in overrides if cut.start < end and cut.end > start]


def as_applied(one: Override, timezone: str) -> AppliedOverride:
    def moment(instant: float) -> datetime | None:
        return from_instant(int(instant), timezone) if math.isfinite(instant) else None

    return AppliedOverride(
        action=one.action,
        measure=one.measure,
        start=moment(one.start),
        end=moment(one.end),
        note=one.note,
        author=one.author,
        decision=one.decision,
    )
