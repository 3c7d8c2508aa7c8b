"""Estimate what is absent or replaced, at the level that stands. Nothing here changes a verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints
from pfnc_tasks.recovery.completion import Completion, complete_together
from pfnc_tasks.recovery.completion.complete import revise
from pfnc_tasks.recovery.completion.from_history import use_history
from pfnc_tasks.recovery.reference.expectation import Expectation
from pfnc_tasks.recovery.reference.reference import Reference
from pfnc_tasks.recovery.rounds import Judgement
from pfnc_tasks.recovery.types import Axes, Measure
from pfnc_tasks.recovery.verdict.claims import Fact
from pfnc_tasks.recovery.verdict.decide import Ruling, Verdict
from pfnc_tasks.recovery.verdict.table import Outcome
from pfnc_tasks.recovery.verdict.undoing import LARGEST_UNDONE, level_of, undone

REPAIR_ERROR = (
    0.2  # by judgement: half the interval of a repaired reading, as a share of it, where no estimate gives one
)


@dataclass(frozen=True)
class Basis:
    """What one measure's estimates rest on."""

    good: Measure
    """With the informative readings alone."""
    model: Expectation | None
    standing: Floats | None
    """By cell: the factor of the changes of level that are kept, if there are any."""
    repairs: tuple[Ints, Floats, Floats] | None
    """The flat indices of the replaced readings that can be undone, what they then say, and the factor undone."""
    judged_against: tuple[Ints, Floats] | None
    """The flat indices of the readings with a lasting fault or a change of level, and what was expected of them."""

    @classmethod
    def of_each(cls, judgement: Judgement) -> list["Basis"]:
        return [
            cls._of(one.measure, verdict, one.reference)
            for one, verdict in zip(judgement.evidence, judgement.verdicts, strict=True)
        ]

    @classmethod
    def _of(cls, measure: Measure, verdict: Verdict, reference: Reference | None) -> "Basis":
        good, shape = (
            replace(measure, values=np.where(verdict.informative, measure.values, np.nan)),
            verdict.codes.shape,
        )
        standing = level_of(_kept_changes(verdict), shape)
        standing[(standing < 1 / LARGEST_UNDONE) | (standing > LARGEST_UNDONE**2)] = 1
        repairs = None
        if replaced := [one for one in verdict.rulings if one.outcome is Outcome.REPLACE]:
            level = level_of(replaced, shape)
            repaired = undone(measure.values, verdict, level)
            cells = np.flatnonzero(verdict.faulty & np.isfinite(repaired))
            repairs = cells, repaired.take(cells), level.take(cells)
        model, judged = (reference.model, _judged_against(verdict, reference, standing)) if reference else (None, None)
        return cls(good, model, standing if (standing != 1).any() else None, repairs, judged)

    @property
    def level(self) -> Floats | None:
        """By cell: `standing`, and before a change that has become the normal, the level of that time."""
        if self.model is None or ((rebase := self.model.normal.rebase[:, self.model.span.window]) == 1).all():
            return self.standing
        return np.asarray((1 if self.standing is None else self.standing) / rebase[:, :, None])


def _kept_changes(verdict: Verdict) -> Iterator[Ruling]:
    """A change that the whole network shares is none: every model follows that by itself."""
    for one in verdict.rulings:
        if one.outcome is not Outcome.REPLACE and not one.is_explained and Fact.NETWORK_WIDE not in one.claim.facts:
            yield one


def _judged_against(verdict: Verdict, reference: Reference, standing: Floats) -> tuple[Ints, Floats]:
    """The window's own model follows such readings if they are kept, so it cannot show what is wrong with them."""
    lasting = np.zeros(verdict.codes.shape, dtype=bool)
    for one in verdict.rulings:
        if (one.outcome and one.claim.factor) or (one.outcome >= Outcome.DOUBT and one.claim.since):
            lasting[one.claim.detector].put(one.cells, True)
    cells = np.flatnonzero(lasting & (verdict.outcomes > 0) & np.isfinite(reference.expected_slots))
    if not len(cells):
        return cells, np.zeros(0)
    marked = level_of((one for one in _kept_changes(verdict) if one.outcome), lasting.shape).take(cells)
    kept = np.where(verdict.faulty.take(cells) | (standing.take(cells) == 1), 1, marked)
    expected = reference.expected_slots.take(cells) * standing.take(cells) / kept
    shared = (one for one in verdict.rulings if Fact.NETWORK_WIDE in one.claim.facts)
    return cells, expected / level_of(shared, lasting.shape).take(cells)


def estimate(bases: Sequence[Basis], raw: Sequence[Floats], axes: Axes) -> list[Completion]:
    def improve(index: int, completion: Completion) -> None:
        if (basis := bases[index]).model is not None:
            use_history(completion, basis.good, basis.model, basis.standing)

    completions = complete_together([one.good for one in bases], axes, raw, improve, [one.level for one in bases])
    for completion, basis in zip(completions, bases, strict=True):
        _use_repairs(completion, basis)
        if basis.judged_against is not None:
            completion.expected.put(*basis.judged_against)
    return completions


def _use_repairs(completion: Completion, basis: Basis) -> None:
    """A reading that is divided by a factor rests on fewer vehicles, so it is taken part of the way to the estimate."""
    if basis.repairs is None:
        return
    cells, repaired, level = basis.repairs
    value, lower, upper = (one.take(cells) for one in (completion.values, completion.lower, completion.upper))
    own = np.exp(-np.abs(np.log(level)) / 3)
    value = np.where(np.isnan(value), repaired, own * repaired + (1 - own) * value)
    lower, upper = (
        np.where(np.isnan(one), value * (1 + side * REPAIR_ERROR), one) for one, side in ((lower, -1), (upper, 1))
    )
    revise(completion, basis.good.bounds, cells, np.array([value, lower, upper]))
