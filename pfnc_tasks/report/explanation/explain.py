"""Read one detector's day, and its evidence, into stretches that each have one explanation."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from pfnc_tasks.config import Settings, load_settings
from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.core.days import from_instant, local_day
from pfnc_tasks.core.reasons import REASON_NAMES, Reason, Status
from pfnc_tasks.pipeline.outdated import Basis, changing_values, is_outdated
from pfnc_tasks.report.charts.labels import adds_up
from pfnc_tasks.report.charts.trace import Trace, detector_traces
from pfnc_tasks.report.explanation.decisions import other_decisions
from pfnc_tasks.report.explanation.sentences import sentences_of
from pfnc_tasks.report.explanation.stretch import Explanation, Fate, OtherDecision, Stretch
from pfnc_tasks.report.published import Published, overrides_if_readable, table_if_readable
from pfnc_tasks.warehouse.decisions import read_ledger
from pfnc_tasks.warehouse.evidence import AppliedOverride, DetectorEvidence, Finding, read_evidence
from pfnc_tasks.warehouse.provenance import Provenance
from pfnc_tasks.warehouse.store import Store


def explain(
    detector: str, date: date | str, *, measure: str | None = None, config: str | Path = "pfnc.toml"
) -> dict[str, Any]:
    """Why each of a detector's readings on one day was replaced, doubted or estimated. docs/explain.md has the keys.

    Args:
        detector: Its name, as in the warehouse.
        date: A published day.
        measure: The one measure to explain. By default, all.
        config: The configuration file. The readings of the source are not needed.

    Raises:
        DataError: The day, the detector or the measure is not published.
    """
    return explanation_of(load_settings(config, needs_source=False), detector, date, measure).model_dump(mode="json")


def explanation_of(settings: Settings, detector: str, day: date | str | None, measure: str | None) -> Explanation:
    """With no day, of the last that is published."""
    published = Published.of(settings, day, day)
    (footer,) = Published(published.store, published.start, published.end, published.days[-1:]).each()
    traces = detector_traces(published.store, detector, [footer.date], measure)
    evidence = read_evidence(published.store, footer.date, detector)
    counts = [name for name in traces if adds_up(name, settings)]
    stretches = [
        one.model_copy(update={"explanation": " ".join(sentences_of(one, footer))})
        for name in footer.measures
        if name in traces
        for one in _stretches(detector, name, traces[name], footer, evidence, is_count=name in counts)
    ]
    applied = [one for one in (evidence.overrides if evidence else ()) if one.measure in (None, *traces)]
    decisions, stale = _since_cleaned(settings, detector, footer, applied)
    return Explanation(
        detector=detector,
        date=footer.date,
        timezone=footer.timezone,
        edition=footer.edition,
        last_seen=footer.last_seen or footer.window_end,
        has_evidence=evidence is not None,
        counts=counts,
        stretches=stretches,
        overrides=applied,
        decisions=[one for one in decisions if one.measure in (None, *traces)],
        stale=stale,
    )


def _since_cleaned(
    settings: Settings, detector: str, footer: Provenance, applied: Sequence[AppliedOverride]
) -> tuple[list[OtherDecision], bool]:
    """How today's decisions differ from those in the evidence, and whether the day is stale for that."""
    table = table_if_readable(settings, "Decisions on sites and roads are left out.")
    if (overrides := overrides_if_readable(settings, table)) is None:
        return [], False
    kept = {one.decision: one for one in applied if one.decision}
    gone = read_ledger(Store.of(settings)).withdrawals if kept else {}
    decisions = [OtherDecision(**dict(one), state="withdrawn") for name, one in kept.items() if name in gone]
    decisions += other_decisions(detector, footer, kept, overrides, table, settings)
    return decisions, is_outdated(Basis.of(footer, settings), changing_values(overrides), settings)


def _stretches(
    detector: str, measure: str, trace: Trace, footer: Provenance, evidence: DetectorEvidence | None, *, is_count: bool
) -> Iterator[Stretch]:
    own = evidence.measures.get(measure) if evidence else None
    findings = own.findings if own else [] if evidence else _from_episodes(detector, measure, trace, footer)
    found = np.full(len(trace.cells), -1)
    for number, finding in enumerate(findings):
        for run in finding.slots:
            found[slice(*run)] = number
    found[~np.isin(trace["reason"], [Reason.EVENT, *(one for one in Reason if one > Reason.GAP)])] = -1
    edges = local_day(footer.date, footer.timezone, timedelta(seconds=footer.interval_seconds)).edges
    first = 0
    for (status, reason, number), alike in groupby(zip(trace["status"], trace["reason"], found, strict=True)):
        slots = slice(first, first := first + len(list(alike)))
        if status == Status.OBSERVED and not reason:
            continue
        start, end = (from_instant(edges[slot], footer.timezone) for slot in (slots.start, slots.stop))
        grounds = findings[number].model_dump(exclude={"slots", "outcome", "reason"}) if number >= 0 else {}
        if own and number >= 0:
            grounds["compared_with"] = own.model_dump(exclude={"findings"}) | {"holiday": evidence and evidence.holiday}
        grounds |= {name: _together(trace[name][slots], is_count=is_count) for name in ("raw", "value", "expected")}
        yield Stretch(
            measure=measure,
            start=start,
            end=end,
            slots=slots.stop - slots.start,
            verdict=_verdict(Status(status), list(Reason)[reason], findings[number] if number >= 0 else None),
            status=Status(status).name.lower(),
            reason=REASON_NAMES[reason],
            **grounds,
            overrides=_touching(evidence.overrides if evidence else (), measure, start.timestamp(), end.timestamp()),
        )


def _from_episodes(detector: str, measure: str, trace: Trace, footer: Provenance) -> list[Finding]:
    """A day without evidence may still list its lasting faults."""
    return [
        Finding(
            slots=[(slot, slot + 1) for slot, code in enumerate(trace["reason"]) if REASON_NAMES[code] == one.reason],
            outcome="replace" if one.corrected else "doubt",
            reason=one.reason,
            rule="",
            why=one.why,
            since=one.since,
            figures=one.figures or ({} if one.factor is None else {"factor": one.factor}),
        )
        for one in footer.measures[measure].episodes
        if one.detector == detector
    ]


def _verdict(status: Status, reason: Reason, finding: Finding | None) -> Fate:
    if status is Status.MISSING:
        return "missing"
    if status is not Status.OBSERVED:
        return "replaced" if reason > Reason.GAP or reason is Reason.MANUAL else "estimated"
    if reason is Reason.EVENT:
        return "event"
    return "flagged" if reason <= Reason.GAP or (finding and finding.outcome == "replace") else "doubted"


def _together(values: Floats, *, is_count: bool) -> float | None:
    """The sum of a count, and the mean of any other measure."""
    if not len(finite := values[np.isfinite(values)].astype(float)):
        return None
    return round(float(finite.sum() if is_count else finite.mean()), 3)


def _touching(overrides: Sequence[AppliedOverride], measure: str, start: float, end: float) -> list[AppliedOverride]:
    """A confirmation holds for as long as the fault lasts."""
    return [
        one
        for one in overrides
        if one.measure in (None, measure)
        and (one.start is None or one.start.timestamp() < end)
        and (one.end is None or one.end.timestamp() > start or one.action == "confirm")
    ]
