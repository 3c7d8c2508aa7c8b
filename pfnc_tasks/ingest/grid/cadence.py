"""How often each series reports, found from its timestamps."""

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints

USUAL_SECONDS = (
    *(1, 2, 5, 10, 15, 20, 30),
    *(60 * minutes for minutes in (1, 2, 3, 5, 6, 10, 15, 20, 30)),
    *(3600 * hours for hours in (1, 2, 3, 4, 6, 8, 12, 24)),
)
# All are chosen by judgement.
_NEAR = 0.4  # a step this close to the usual one is the same step, with jitter
_FEWEST_STEPS = 5  # fewer could be a few rows sent twice
_FINER = 1.5  # readings per slot from which a feed counts as finer than the interval
_LEAST_FILL = 0.3  # below this, short steps are rows sent twice, and no finer feed


def measure_cadences(series: Ints, instants: Ints, count: int, fewest_steps: int = _FEWEST_STEPS) -> Floats:
    """Each series' usual milliseconds between readings, or NaN where it has too few to tell.

    Gaps only lengthen steps, so the lower quartile finds the cadence. The mean of the steps near it cancels jitter.
    """
    owner, steps = time_steps(series, instants)
    cadences = np.full(count, np.nan)
    if not len(steps):
        return cadences
    sizes = np.bincount(owner, minlength=count)
    ranked = steps[series_order(owner, steps)]
    usual = ranked[np.minimum(np.cumsum(sizes) - sizes + sizes // 4, len(steps) - 1)].astype(np.float64)
    for _ in range(2):  # jitter puts the quartile below the cadence, so the first band is lopsided
        near = np.abs(steps - usual[owner]) <= _NEAR * usual[owner]
        support = np.bincount(owner[near], minlength=count)
        usual = np.bincount(owner[near], steps[near], minlength=count) / np.maximum(support, 1)
    return np.where(support >= fewest_steps, usual, cadences)


def plausible_cadences(series: Ints, instants: Ints, count: int, interval: int) -> Floats:
    """As `measure_cadences`, but NaN where a series has far too few readings in a slot to be as fine as it seems."""
    cadences = measure_cadences(series, instants, count)
    finer = (cadences * _FINER <= interval)[series]
    if finer.any():
        owner, _ = time_steps(series[finer], instants[finer] // interval)
        slots = np.bincount(owner, minlength=count) + 1
        owner, _ = time_steps(series[finer], instants[finer])
        fill = (np.bincount(owner, minlength=count) + 1) / slots * cadences / interval
        cadences[(cadences * _FINER <= interval) & (fill < _LEAST_FILL)] = np.nan
    return cadences


def parts_of_slot(cadences: Floats, interval: int) -> Ints:
    """How many readings fill a slot. A series of unknown cadence is taken to be like the others."""
    known = cadences[~np.isnan(cadences)]
    usual = np.quantile(known, 0.5, method="lower") if len(known) else interval
    parts: Ints = np.rint(interval / np.where(np.isnan(cadences), usual, cadences)).astype(np.int64)
    return np.clip(parts, 1, interval // 1000)


def time_steps(series: Ints, instants: Ints) -> tuple[Ints, Ints]:
    """The steps between each series' distinct times, and the series of each step."""
    order = series_order(series, instants)
    series, steps = series[order], np.diff(instants[order])
    real = (series[1:] == series[:-1]) & (steps > 0)
    return series[1:][real], steps[real]


def series_order(series: Ints, values: Ints) -> Ints:
    """Sort by series, then value. One combined key sorts several times faster than two."""
    if not len(values):
        return np.zeros(0, dtype=np.int64)
    low, span = int(values.min()), int(values.max()) - int(values.min()) + 1
    if span * (int(series.max()) + 1) >= 2**63:
        return np.lexsort((values, series))
    return np.argsort(series.astype(np.int64) * span + (values - low), kind="stable")  # quickest on sorted runs
