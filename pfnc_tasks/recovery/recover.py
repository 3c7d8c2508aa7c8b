"""Find the faults, hide them, and estimate them with the gaps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pfnc_tasks.core.kinds import Kind, bounds_of
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.errors import DataError
from pfnc_tasks.recovery.anomalies import Anomalies, find_anomalies
from pfnc_tasks.recovery.completion import Completion, never_reported
from pfnc_tasks.recovery.estimates import Basis, estimate
from pfnc_tasks.recovery.evidence.evidence import Evidence, road_measures
from pfnc_tasks.recovery.reference.comparison import Comparison, comparisons_of
from pfnc_tasks.recovery.result import Recovery
from pfnc_tasks.recovery.rounds import judge
from pfnc_tasks.recovery.types import Axes, Measure
from pfnc_tasks.recovery.verdict.claims import Claim, Fact
from pfnc_tasks.recovery.verdict.decide import Verdict, decide
from pfnc_tasks.solver import checked_tensor


def recover(values: ArrayLike, *, kind: Kind, minimum: float | None = None, maximum: float | None = None) -> Recovery:
    """Fill the gaps and replace the faults of a (detector, day, slot of day) tensor. NaN is a gap; zero is a reading.

    Args:
        values: The readings, of shape (detectors, days, slots). It is not changed.
        kind: "count", "speed", "occupancy" or "level". It chooses the fault rules and the default bounds.
        minimum: The lowest possible reading. The default is zero.
        maximum: The highest possible reading. The default is 100 for occupancy, and none for the other kinds.

    Returns:
        Arrays of the same shape. Good readings, jams and other real events among them, come back unchanged.

    Raises:
        DataError: If `values` is not a three-way array of numbers, `kind` is unknown, or the bounds are out of order.
    """
    bounds = bounds_of(kind, minimum, maximum)
    return recover_together([Measure(checked_tensor(values, keep_infinite=True), kind, bounds)])[0]


def recover_together(measures: Sequence[Measure], axes: Axes | None = None) -> list[Recovery]:
    """Recover measures of the same detectors and slots, each being evidence for the others."""
    axes = axes or Axes()
    measures = [_checked(measure) for measure in measures]
    shapes = {array.shape for m in measures for array in (m.values, m.trusted) if array is not None}
    if len(shapes) > 1:
        raise DataError(f"The measures have different shapes: {sorted(shapes)}. Put them on one grid.")
    claims, bases, records = _judged(measures, axes)
    completions = estimate(bases, [measure.values for measure in measures], axes)
    anomalies = _anomalies(measures, bases, completions, axes)
    for index, found in enumerate(anomalies):
        for detector in map(int, np.flatnonzero(found.events.any(axis=(1, 2)))):
            claims.append(
                Claim(index, detector, np.flatnonzero(found.events[detector]), Reason.EVENT, Fact.TRAFFIC, rule="score")
            )
    return list(map(_recovered, measures, decide(measures, claims), completions, anomalies, records))


@dataclass(frozen=True)
class _Record:
    """What is reported of one measure's evidence."""

    iterations: int
    converged: bool
    comparisons: Sequence[Comparison]

    @classmethod
    def of(cls, evidence: Evidence) -> "_Record":
        fit, reference, dates = evidence.slots and evidence.slots.fit, evidence.reference, evidence.axes.dates
        comparisons = comparisons_of(reference, dates[0]) if reference and dates else ()
        return cls(fit.iterations if fit else 0, fit.converged if fit else True, comparisons)


def _judged(measures: Sequence[Measure], axes: Axes) -> tuple[list[Claim], list[Basis], list[_Record]]:
    """All that is needed of the judgement, so that its evidence is freed."""
    judgement = judge(measures, axes)
    return list(judgement.claims), Basis.of_each(judgement), list(map(_Record.of, judgement.evidence))


def _anomalies(
    measures: Sequence[Measure], bases: Sequence[Basis], completions: Sequence[Completion], axes: Axes
) -> list[Anomalies]:
    """A count, a speed and an occupancy are scored jointly, and any other measure alone."""
    road = list(road_measures(measures).values())
    found: dict[int, Anomalies] = {}
    for group in filter(None, [road, *([index] for index in range(len(measures)) if index not in road)]):
        cleaned, good = [completions[i].values for i in group], [~np.isnan(bases[i].good.values) for i in group]
        found.update(zip(group, find_anomalies([measures[i] for i in group], cleaned, good, axes), strict=True))
    return [found[index] for index in range(len(measures))]


def _checked(measure: Measure) -> Measure:
    values = measure.values
    if not (type(values) is np.ndarray and values.dtype == np.float64 and values.ndim == 3 and values.size):
        values = checked_tensor(values, keep_infinite=True)
    return replace(measure, values=values, bounds=bounds_of(measure.kind, *measure.bounds))


def _recovered(
    measure: Measure, found: Verdict, completion: Completion, anomalies: Anomalies, record: _Record
) -> Recovery:
    raw = measure.values
    kept = ~np.isnan(raw) & ~found.faulty
    from_neighbours = (
        never_reported(measure)[:, None, None] & ~np.isnan(completion.values) & (found.codes == Reason.GAP)
    )
    for estimates in (completion.values, completion.lower, completion.upper):
        np.copyto(estimates, raw, where=kept)
    return Recovery(
        values=completion.values,
        faulty=found.faulty,
        lower=completion.lower,
        upper=completion.upper,
        expected=completion.expected,
        score=np.where(kept & ~found.informative, 0, anomalies.score),
        iterations=record.iterations + completion.iterations,
        converged=record.converged and completion.converged,
        codes=np.where(from_neighbours, np.int8(Reason.UNMEASURED), found.codes),
        held_out=completion.held_out,
        verdict=found,
        comparisons=record.comparisons,
    )
