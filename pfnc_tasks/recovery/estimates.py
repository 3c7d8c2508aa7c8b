"""Estimate what is absent or replaced, at the level that stands. Nothing here changes a verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints
from pfnc_tasks.recovery.completion import Completion, complete_together
from pfnc_tasks.recovery.completion.complete import revise
from pfnc_tasks.recovery.completion.from_history import use_history
from pfnc_tasks.recovery.reference.expectation import Expectation
from pfnc_tasks.recovery.rounds import Judgement
from pfnc_tasks.recovery.types import Axes, Measure
from pfnc_tasks.recovery.verdict.decide import Verdict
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

    @classmethod
    def of_each(cls, judgement: Judgement) -> list["Basis"]:
        return [
            cls._of(one.measure, verdict, one.reference.model if one.reference else None)
            for one, verdict in zip(judgement.evidence, judgement.verdicts, strict=True)
        ]

    @classmethod
    def _of(cls, measure: Measure, verdict: Verdict, model: Expectation | None) -> "Basis":
        good, shape = (
            replace(measure, values=np.where(verdict.informative, measure.values, np.nan)),
            verdict.codes.shape,
        )
        kept = (one for one in verdict.rulings if one.outcome is not Outcome.REPLACE and not one.is_explained)
        standing = level_of(kept, shape)
        standing[(standing < 1 / LARGEST_UNDONE) | (standing > LARGEST_UNDONE**2)] = 1
        repairs = None
        if replaced := [one for one in verdict.rulings if one.outcome is Outcome.REPLACE]:
            level = level_of(replaced, shape)
            repaired = undone(measure.values, verdict, level)
            cells = np.flatnonzero(verdict.faulty & np.isfinite(repaired))
            repairs = cells, repaired.take(cells), level.take(cells)
        return cls(good, model, standing if (standing != 1).any() else None, repairs)

    @property
    def level(self) -> Floats | None:
        """By cell: `standing`, and before a change that has become the normal, the level of that time."""
        if self.model is None or ((rebase := self.model.normal.rebase[:, -self.good.values.shape[1] :]) == 1).all():
            return self.standing
        return np.asarray((1 if self.standing is None else self.standing) / rebase[:, :, None])


def estimate(bases: Sequence[Basis], raw: Sequence[Floats], axes: Axes) -> list[Completion]:
    def improve(index: int, completion: Completion) -> None:
        if (basis := bases[index]).model is not None:
            use_history(completion, basis.good, basis.model, basis.standing)

    completions = complete_together([one.good for one in bases], axes, raw, improve, [one.level for one in bases])
    for completion, basis in zip(completions, bases, strict=True):
        _use_repairs(completion, basis)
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
