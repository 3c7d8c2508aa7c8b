"""Estimate the gaps of all the measures of a group of detectors."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.recovery.completion.agreement import reconcile
from pfnc_tasks.recovery.completion.complete import LARGEST, Completion, complete
from pfnc_tasks.recovery.completion.covariates import Covariates
from pfnc_tasks.recovery.completion.other_measures import use_other_measures
from pfnc_tasks.recovery.completion.queues import follow_queues
from pfnc_tasks.recovery.completion.road import offsets
from pfnc_tasks.recovery.completion.unmeasured import estimate_unmeasured, never_reported
from pfnc_tasks.recovery.stats.scale import high_readings
from pfnc_tasks.recovery.types import Axes, Measure
from pfnc_tasks.solver.start import first_guess

OUTSIZED = 20.0
"""A detector is on another scale at this many times the upper quartile of the high readings. Chosen by judgement."""


def complete_together(
    measures: Sequence[Measure],
    axes: Axes,
    raw: Sequence[Floats] | None = None,
    improve: Callable[[int, Completion], None] | None = None,
    levels: Sequence[Floats | None] = (),
) -> list[Completion]:
    """The measures share one grid, and their faults have been hidden as gaps. `raw` has them as they were before.

    `improve` gets each measure's index, and revises its completion before the measures are made to inform each other.
    `levels` has, for each measure, a factor by cell. The readings are divided by it, and the estimates multiplied.
    """
    guesses = [_guessed(measure.values) for measure in measures] if len(measures) > 1 else []
    completions = [
        _at_level(measure, level, axes.period, Covariates((*guesses[:index], *guesses[index + 1 :]), axes.wanted))
        for index, (measure, level) in enumerate(zip_longest(measures, levels))
    ]
    if improve:
        for index, own in enumerate(completions):
            improve(index, own)
    raw = raw or [measure.values for measure in measures]
    use_other_measures(measures, completions, raw, axes)
    if axes.locations is not None:
        along = offsets(axes.locations)
        follow_queues(measures, completions, along)
        for measure, completion, readings in zip(measures, completions, raw, strict=True):
            estimate_unmeasured(measure, completion, along, never_reported(replace(measure, values=readings)))
    reconcile(measures, completions, axes.wanted)
    return completions


def _guessed(values: Floats) -> Floats:
    """In units of each detector's high readings, with a first guess in each gap."""
    with np.errstate(over="ignore"):
        scaled = np.clip(values / high_readings(values), -OUTSIZED, OUTSIZED).astype(np.float32)
    return first_guess(scaled, np.isfinite(values))


def _at_level(measure: Measure, level: Floats | None, period: int | None, covariates: Covariates) -> Completion:
    if level is None:
        return _completed(measure, period, covariates)
    with np.errstate(over="ignore"):
        completion = _completed(replace(measure, values=measure.values / level), period, covariates)
        for tensor in (completion.values, completion.expected, completion.lower, completion.upper):
            np.clip(tensor * level, max(measure.bounds.low, -LARGEST), min(measure.bounds.high, LARGEST), out=tensor)
    for tensor in (completion.values, completion.lower, completion.upper):
        np.copyto(tensor, measure.values, where=~np.isnan(measure.values))
    return completion


def _completed(measure: Measure, period: int | None, covariates: Covariates) -> Completion:
    """Detectors on another scale are completed apart: if theirs is a fault, it would dominate the fit of the others."""
    values = measure.values
    reporting, top = (np.nan_to_num(values) != 0).any(axis=(1, 2)), high_readings(values).ravel()
    ordinary = np.quantile(top[reporting], 0.75, method="lower") if reporting.any() else np.inf
    outsized = reporting & (top / OUTSIZED > ordinary)
    if not outsized.any():
        return complete(values, measure.kind, measure.bounds, period=period, covariates=covariates)
    rest = complete(
        np.where(outsized[:, None, None], np.nan, values),
        measure.kind,
        measure.bounds,
        period=period,
        covariates=covariates,
    )
    apart = complete(values[outsized], measure.kind, measure.bounds, period=period)
    for field in ("values", "expected", "lower", "upper"):
        getattr(rest, field)[outsized] = getattr(apart, field)
    return replace(rest, iterations=rest.iterations + apart.iterations, converged=rest.converged and apart.converged)
