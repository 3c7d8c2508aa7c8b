"""Apply the rules in order, and give each cell its reason."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfnc_tasks.arrays import Ints, Mask
from pfnc_tasks.recovery.faults.spread import anomaly_score
from pfnc_tasks.recovery.faults.stuck import find_stuck
from pfnc_tasks.recovery.faults.zeros import find_zeros, zero_surprise
from pfnc_tasks.recovery.types import FAULTS, Measure, Reason
from pfnc_tasks.solver import rtc_pfnc


@dataclass(frozen=True)
class Findings:
    codes: Ints
    faulty: Mask
    informative: Mask
    """The readings that estimates may be based on."""
    iterations: int
    converged: bool


def find_faults(measures: Sequence[Measure], period: int | None) -> list[Findings]:
    return [_find(measure, period or 7) for measure in measures]


def _find(measure: Measure, period: int) -> Findings:
    values = measure.values
    codes = np.where(np.isnan(values), Reason.GAP, Reason.NONE).astype(np.int8)
    codes[np.isinf(values) | (values < measure.bounds.low) | (values > measure.bounds.high)] = Reason.OUT_OF_RANGE
    good = np.where(codes == Reason.NONE, values, np.nan)
    codes[find_stuck(good, measure.kind, period)] = Reason.STUCK
    codes[find_zeros(good, zero_surprise(good, period))] = Reason.ZEROS
    good[codes != Reason.NONE] = np.nan
    fit = rtc_pfnc(good)
    score = anomaly_score(good, fit.low_rank, codes == Reason.NONE)
    codes[(score > 10) & (np.maximum(np.roll(score, 1), np.roll(score, -1)) < 3)] = Reason.SPIKE
    if measure.trusted is not None:
        codes[measure.trusted & np.isfinite(values)] = Reason.NONE
    return Findings(codes, np.isin(codes, FAULTS), codes == Reason.NONE, fit.iterations, fit.converged)
