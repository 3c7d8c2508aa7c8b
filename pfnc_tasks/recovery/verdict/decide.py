"""The one place where a reading is replaced, doubted or called an event."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pfnc_tasks.core.arrays import Ints, Mask
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.types import Measure
from pfnc_tasks.recovery.verdict.claims import Claim, Fact
from pfnc_tasks.recovery.verdict.table import Outcome, Row, row_for


@dataclass(frozen=True)
class Ruling:
    """A claim, and the row of the table that decided it. It is the record of why its cells got their verdict."""

    claim: Claim
    row: Row
    cells: Ints
    """Those of the claim's cells that the row applies to."""

    @property
    def outcome(self) -> Outcome:
        return self.row.outcome

    @property
    def is_explained(self) -> bool:
        return Fact.EXPLAINED in self.row.facts


@dataclass(frozen=True)
class Verdict:
    """Of one measure. Arrays are (detector, day, slot)."""

    codes: Ints
    """A `Reason` for each cell."""
    outcomes: Ints
    """An `Outcome` for each cell."""
    informative: Mask
    """The readings that are kept and that show the traffic, so that estimates may rest on them."""
    rulings: Sequence[Ruling]
    """Where several apply to one cell, the last holds."""

    @cached_property
    def faulty(self) -> Mask:
        """The readings to replace. Any other with a fault as its code is only doubted."""
        return np.asarray(self.outcomes == np.int8(Outcome.REPLACE))

    def rulings_on(self, day: int) -> list[tuple[Ruling, Ints]]:
        """Those that apply on one of the window's days, in order, each with its slots of that day."""
        _, days, slots = self.codes.shape
        start = day % days * slots
        spans = ((one, one.cells[slice(*one.cells.searchsorted([start, start + slots]))]) for one in self.rulings)
        return [(ruling, cells - start) for ruling, cells in spans if len(cells)]


def decide(measures: Sequence[Measure], claims: Iterable[Claim]) -> list[Verdict]:
    """The order of the claims does not matter, except that one which `follows` sees only those that came before it."""
    own, following = defaultdict[tuple[int, int], list[Claim]](list), list[Claim]()
    for claim in claims:
        (following if claim.follows else own[claim.measure, claim.detector]).append(claim)
    rulings = defaultdict(list, {key: _ruled(some, measures[key[0]]) for key, some in own.items()})
    for claim in following:
        key = claim.measure, claim.detector
        shared = _shared(claim, rulings[claim.follows or key], measures[claim.measure])
        rulings[key] = sorted([*rulings[key], *shared], key=_precedence)
    by_measure: list[list[Ruling]] = [[] for _ in measures]
    for key in sorted(rulings):
        by_measure[key[0]] += rulings[key]
    return list(map(_verdict, measures, by_measure))


def _precedence(ruling: Ruling) -> tuple[Outcome, Reason, int]:
    """Of two changes of level that are alike in the rest, the later holds."""
    return ruling.outcome, ruling.claim.reason, ruling.claim.since.toordinal() if ruling.claim.since else 0


def _ruled(claims: Sequence[Claim], measure: Measure) -> list[Ruling]:
    """The claims on one detector. A claim's cells that another explains are ruled on apart from the rest."""
    explained: dict[Reason, Mask] = defaultdict(lambda: np.zeros(measure.values[0].size, dtype=bool))
    for claim in claims:
        for reason in claim.explains:
            explained[reason][claim.cells] = True
    rulings = []
    for claim in claims:
        cells = _open_cells(claim, claim.cells, measure)
        if claim.reason in explained and (covered := explained[claim.reason][cells]).any():
            rulings.append(Ruling(claim, row_for(claim.facts | Fact.EXPLAINED), cells[covered]))
            cells = cells[~covered]
        if len(cells):
            rulings.append(Ruling(claim, row_for(claim.facts), cells))
    return sorted(rulings, key=_precedence)


def _shared(claim: Claim, leading: Sequence[Ruling], measure: Measure) -> Iterator[Ruling]:
    """For each of the `leading` rulings that holds in some of the claim's cells, the same on those cells."""
    left = np.zeros(measure.values[0].size, dtype=bool)
    left[claim.cells] = True
    for ruling in reversed(leading):
        if len(cells := ruling.cells[left[ruling.cells]]):
            left[cells] = False
            same = replace(claim, reason=ruling.claim.reason, facts=ruling.claim.facts, since=ruling.claim.since)
            yield Ruling(same, ruling.row, _open_cells(same, cells, measure))


def _open_cells(claim: Claim, cells: Ints, measure: Measure) -> Ints:
    """A reading that the operator trusts is never called faulty, unless it is infinite."""
    if measure.trusted is None or claim.reason <= Reason.GAP:
        return cells
    trusted, values = (one[claim.detector].take(cells) for one in (measure.trusted, measure.values))
    return np.asarray(cells[~trusted | np.isinf(values)])


def _verdict(measure: Measure, rulings: Sequence[Ruling]) -> Verdict:
    values, (low, high) = measure.values, measure.bounds
    absent = np.isnan(values)
    codes, outcomes = np.zeros((2, *values.shape), dtype=np.int8)
    informative, gaps = np.isfinite(values) & (values >= low) & (values <= high), absent.copy()
    for ruling in rulings:
        detector, cells = ruling.claim.detector, ruling.cells
        if Fact.UNINFORMATIVE in ruling.claim.facts:
            informative[detector].put(cells, False)
            gaps[detector].put(cells, False)
        elif ruling.outcome:
            codes[detector].put(cells, ruling.claim.reason if ruling.outcome > Outcome.EVENT else Reason.EVENT)
            outcomes[detector].put(cells, ruling.outcome)
    codes[absent] = outcomes[absent] = 0
    codes[gaps] = Reason.GAP
    if measure.excluded is not None:
        codes[measure.excluded] = Reason.MANUAL
    return Verdict(codes, outcomes, informative & (outcomes != np.int8(Outcome.REPLACE)), rulings)
