"""What the operator has decided, as facts about each claim. `trust` and `exclude` act on cells, in `decide.py`."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.reference.span import marked_days
from pfnc_tasks.recovery.types import Axes, Measure
from pfnc_tasks.recovery.verdict.claims import MISFITS, Claim, Fact

LEEWAY_DAYS = 2  # by which a fault's first day may move as later nights see more of it


def with_decisions(claims: Iterable[Claim], measure: Measure, axes: Axes) -> Iterator[Claim]:
    """The claims on one measure. Those that a declared event covers in part are split."""
    accepted = marked_days(measure, "trusted") | marked_days(measure, "event")
    confirmed, slots = marked_days(measure, "confirmed"), measure.values.shape[2]
    before = 0 if measure.history is None else measure.history.hourly.shape[1]
    for claim in claims:
        if claim.reason <= Reason.GAP or not len(claim.cells):
            yield claim
            continue
        if claim.since is not None and axes.dates is not None:
            first, day = max(before + (claim.since - axes.dates[0]).days, 0), before + int(claim.cells[0]) // slots
            if confirmed[claim.detector, max(first - LEEWAY_DAYS, 0) : day + 1].any():
                claim = replace(claim, facts=claim.facts | Fact.CONFIRMED)
            # What goes on after days that were accepted is dated from their end.
            if len(days := np.flatnonzero(accepted[claim.detector, first:day])):
                claim = replace(claim, since=axes.dates[0] + timedelta(first + int(days[-1]) + 1 - before))
        for part in _split(claim, measure, Fact.CONFIRMED):
            # Works and festivals explain a misfit or a suspicion, but not a proven signature.
            explicable = claim.reason in MISFITS - {Reason.CHATTER} or Fact.PROVEN not in claim.facts
            yield from _split(part, measure, Fact.DECLARED) if explicable else (part,)


def _split(claim: Claim, measure: Measure, fact: Fact) -> Iterator[Claim]:
    marked = measure.event if fact is Fact.DECLARED else measure.confirmed
    if marked is None or not (inside := marked[claim.detector].take(claim.cells)).any():
        yield claim
        return
    for chosen, facts in ((inside, claim.facts | fact), (~inside, claim.facts)):
        if chosen.any():
            yield replace(claim.part(chosen), facts=facts)
