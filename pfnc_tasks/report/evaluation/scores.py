"""The errors of each method. The fields are the keys of `pfnc evaluate --json`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import product
from math import floor
from typing import get_args

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.wording import counted
from pfnc_tasks.errors import DataError
from pfnc_tasks.recovery.types import GapKind
from pfnc_tasks.report.charts.labels import unit_of
from pfnc_tasks.report.evaluation.masking import Sample

LEAST_COVERAGE = 0.85
"""Below this, intervals miss half as many readings again as they claim to."""
FEW_GAPS = 10
"""Readings in one gap tend to be missed together, so with fewer gaps one bad one can make a shortfall."""


@dataclass(frozen=True)
class Score:
    measure: str
    gap: GapKind
    method: str
    readings: int
    mae: float
    rmse: float
    mape: float | None
    """A share, over the readings that are not zero."""
    bias: float
    coverage: float | None
    """Only pfnc gives intervals."""


@dataclass(frozen=True)
class Evaluation:
    date: date
    detectors: int
    rounds: int
    units: dict[str, str]
    unestimated: int
    """Hidden readings that some method could not estimate. No method is scored on them."""
    scores: list[Score]
    warnings: list[str]
    """One for each measure and kind of gap whose intervals held too few of the hidden readings."""


def summarise(samples: Sequence[Sample], method: Method, day: date, detectors: int, rounds: int) -> Evaluation:
    scores: list[Score] = []
    warnings: list[str] = []
    for measure, gap in product(method.measures, get_args(GapKind)):
        if alike := [sample for sample in samples if (sample.measure, sample.gap) == (measure, gap)]:
            own = list(_scores(alike))
            scores += own
            warnings += _shortfalls(own, sum(sample.gaps for sample in alike))
    if not scores:
        raise DataError(f"{day} has too few good readings to hide any and estimate them. Choose another --date.")
    unestimated = sum(len(one.truth) for one in samples) - sum(one.readings for one in scores if one.method == "pfnc")
    units = {name: unit_of(name, method) for name in method.measures}
    return Evaluation(day, detectors, rounds, units, unestimated, scores, warnings)


def _shortfalls(scores: Sequence[Score], gaps: int) -> Iterator[str]:
    for score in scores:
        if score.coverage is not None and score.coverage < LEAST_COVERAGE:
            advice = "Try more --rounds: so few gaps may be chance." if gaps < FEW_GAPS else "Treat them as too narrow."
            yield (
                f"Coverage falls short for {score.measure} in {score.gap} gaps: the 90% intervals held "
                f"{floor(100 * score.coverage)}% of {counted(score.readings, 'reading')} "
                f"in {counted(gaps, 'gap')}. {advice}"
            )


def _scores(alike: Sequence[Sample]) -> Iterator[Score]:
    estimates = {method: np.concatenate([one.estimates[method] for one in alike]) for method in alike[0].estimates}
    scored = np.isfinite(list(estimates.values())).all(axis=0)
    truth = np.concatenate([one.truth for one in alike])[scored]
    covered = np.concatenate([one.covered for one in alike])[scored]
    for method, values in estimates.items() if scored.any() else ():
        errors = values[scored] - truth
        yield Score(
            measure=alike[0].measure,
            gap=alike[0].gap,
            method=method,
            readings=len(truth),
            mae=float(np.abs(errors).mean()),
            rmse=float(np.sqrt(np.mean(errors**2))),
            mape=float(np.abs(errors[truth != 0] / truth[truth != 0]).mean()) if truth.any() else None,
            bias=float(errors.mean()),
            coverage=float(covered.mean()) if method == "pfnc" else None,
        )
