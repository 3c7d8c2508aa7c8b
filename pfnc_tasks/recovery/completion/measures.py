"""Estimate the gaps of all the measures of a group of detectors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfnc_tasks.recovery.completion.complete import Completion, complete
from pfnc_tasks.recovery.stats.scale import high_readings
from pfnc_tasks.recovery.types import Axes, Measure

OUTSIZED = 20.0
"""A detector is on another scale at this many times the upper quartile of the high readings. Chosen by judgement."""


def complete_together(measures: Sequence[Measure], axes: Axes) -> list[Completion]:
    """The measures share one grid, and their faults have been hidden as gaps."""
    return [_completed(measure, axes.period) for measure in measures]


def _completed(measure: Measure, period: int | None) -> Completion:
    """Detectors on another scale are completed apart: if theirs is a fault, it would dominate the fit of the others."""
    values = measure.values
    reporting, top = (np.nan_to_num(values) != 0).any(axis=(1, 2)), high_readings(values).ravel()
    ordinary = np.quantile(top[reporting], 0.75, method="lower") if reporting.any() else np.inf
    outsized = reporting & (top / OUTSIZED > ordinary)
    if not outsized.any():
        return complete(values, measure.kind, measure.bounds, period=period)
    rest = complete(np.where(outsized[:, None, None], np.nan, values), measure.kind, measure.bounds, period=period)
    apart = complete(values[outsized], measure.kind, measure.bounds, period=period)
    for field in ("values", "expected", "lower", "upper"):
        getattr(rest, field)[outsized] = getattr(apart, field)
    return replace(rest, iterations=rest.iterations + apart.iterations, converged=rest.converged and apart.converged)
