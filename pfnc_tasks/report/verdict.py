"""A published day in one line."""

from collections.abc import Mapping
from datetime import date

from pfnc_tasks.core.reasons import FAULTS, Status
from pfnc_tasks.core.wording import counted, date_ranges
from pfnc_tasks.warehouse.provenance import Edition, MeasureSummary, Provenance, common_edition

STATUSES = tuple(status.name.lower() for status in Status)


def cells_of(measure: MeasureSummary) -> int:
    return sum(measure.statuses.values())


def doubts_of(measure: MeasureSummary) -> int:
    return sum(measure.doubted.values())


def faults_of(measure: MeasureSummary) -> int:
    """Whether they were replaced or only flagged. Doubted readings are not among them."""
    return sum(measure.reasons.get(fault.name.lower(), 0) for fault in FAULTS) - doubts_of(measure)


def lost_share(provenance: Provenance) -> float:
    """The share of the readings that were due, and were absent, faulty or excluded.

    It goes by reasons, so a flagged fault counts, and a speed that is absent because no vehicle passed does not.
    `missing` cells were not due: closed hours, a measure that a detector lacks, and detectors that are long gone.
    Nor were places that never reported.
    Provenance does not give their reasons, so the share is a little low where some of them saw no vehicle.
    """
    due = lost = 0
    for measure in provenance.measures.values():
        missing = measure.statuses.get("missing", 0)
        due += cells_of(measure) - missing - measure.reasons.get("unmeasured", 0)
        lost += max(measure.reasons.get("gap", 0) + measure.reasons.get("manual", 0) + faults_of(measure) - missing, 0)
    return lost / due if due and provenance.rows.used else 1.0


def is_degraded(provenance: Provenance, degraded_share: float) -> bool:
    shifted = any(measure.network_factor or measure.network_hours for measure in provenance.measures.values())
    return shifted or lost_share(provenance) >= degraded_share


def editions_sentence(editions: Mapping[date, Edition]) -> str:
    if (common := common_edition(editions.values())) != "mixed":
        return f"Edition: {common}."
    final = [day for day, edition in editions.items() if edition == "final"]
    return f"Edition: final for {date_ranges(final)}, and provisional for {date_ranges(editions.keys() - final)}."


def verdict(provenance: Provenance, degraded_share: float) -> str:
    state = "is degraded" if is_degraded(provenance, degraded_share) else "is published"
    if provenance.is_final:
        state = "is final, and degraded" if is_degraded(provenance, degraded_share) else "is final"
    shares = [f"{provenance.share(status):.1%} {status}" for status in STATUSES]
    measures = provenance.measures.values()
    faults = sum(map(faults_of, measures))
    if faults > sum(measure.statuses.get("corrected", 0) for measure in measures):  # as when they are only flagged
        shares.append(f"{counted(faults, 'reading')} found faulty")
    if doubts := sum(map(doubts_of, measures)):
        shares.append(f"{counted(doubts, 'reading')} doubted")
    if down := len(provenance.filtered_out):
        shares.append(f"{counted(down, 'more detector')} down")
    return f"{provenance.date} {state}: {counted(provenance.detectors, 'detector')}, {', '.join(shares)}."
