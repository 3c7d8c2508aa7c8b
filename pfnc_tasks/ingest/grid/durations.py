"""How long each reading lasts, where a series changes its cadence or has bins of uneven length.

A long step between two stamps is either a gap or a long bin. The counts tell which: a long bin holds more vehicles.
"""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.ingest.grid.cadence import USUAL_SECONDS
from pfnc_tasks.ingest.grid.ticks import Ticks

_USUAL = 1000.0 * np.array(USUAL_SECONDS)
_HOUR = 3_600_000
# All are chosen by judgement.
_SAME_TICK = 0.24  # a step within this share of a tick is a tick, with jitter. 15 and 20 minutes still differ.
_JITTER = 0.1  # of any other step
_REGULAR = 0.7  # the share of a stretch's steps that must be equal; the others are gaps
_STEEPNESS = 0.5  # the standard deviation of the trend in log counts, per hour
_ROUGHNESS = 0.15  # that of log counts about the trend, beyond Poisson noise
_SURE = np.log(1e4)  # log odds for a change of cadence: so, one false alarm in 10,000 days of a series
_CONTRADICTED = -2.5  # the counts' own log odds below which rows were lost at regular steps
_MOST_BY_COUNTS = 5  # log odds. One count can be wild for other reasons, so the steps must speak too.
_SHORTEST_CHANGE = 2 * _HOUR  # to longer steps. A flaky link can lose every other row for a while.
_FEWEST_ABSENT = 4  # rows that longer steps must leave out. Fewer are often lost by chance, and beside a peak.
_UNEQUAL_SHARE = 0.3  # of neighbouring steps, from which bins may be uneven
_FEWEST_PAIRS = 12
_SURE_SLOPE = 6  # standard errors
_LONGEST_BIN = 1.25  # times the 95th percentile of a series' steps. A longer step holds a gap.


@dataclass(frozen=True)
class Durations:
    lengths: Floats
    """By reading, in milliseconds."""
    changed: Mask
    """By series, as are the rest: its cadence changes within the day."""
    uneven: Mask
    long_steps: Floats
    """The step of a series that is regular all day but slower than its ticks, or NaN. Only other days can tell why."""

    @staticmethod
    def regular(series: Ints, grid: Ticks) -> "Durations":
        changed, uneven = np.zeros((2, len(grid.parts)), dtype=bool)
        return Durations(grid.lengths[series], changed, uneven, np.full(len(grid.parts), np.nan))


@dataclass(frozen=True)
class _Steps:
    """From each reading to its series' next."""

    series: Ints
    lengths: Floats
    readings: Ints
    """The one that would cover the step."""
    middles: Floats
    counts: Floats


def find_durations(series: Ints, times: Ints, counts: Floats, grid: Ticks, *, cumulative: bool) -> Durations:
    """Readings are in order of series and time. `cumulative` counts grow with a gap too."""
    found = Durations.regular(series, grid)
    steps = _steps(series, times, counts, grid.closing)
    lengths, readings, ticks = steps.lengths, steps.readings, found.lengths[steps.readings]
    if (np.abs(lengths - ticks) <= _JITTER * ticks).all():
        return found
    found.uneven[:] = _is_uneven(steps, len(grid.parts))
    if cumulative:
        off_grid = np.abs(lengths / ticks - np.rint(lengths / ticks)) > _SAME_TICK
        found.uneven[:] &= _mean(steps.series, off_grid, len(grid.parts)) > _UNEQUAL_SHARE / 2
    _find_changes(_with_edges(series, times, counts, grid), grid, found)
    for one in np.flatnonzero(found.uneven):
        own = slice(*np.searchsorted(steps.series, [one, one + 1]))
        usual, longest = np.quantile(lengths[own], [0.5, 0.95]) * [1, _LONGEST_BIN]
        found.lengths[slice(*np.searchsorted(series, [one, one + 1]))] = usual
        found.lengths[readings[own]] = np.where(lengths[own] <= longest, lengths[own], usual)
    return found


def has_uneven_bins(series: Ints, times: Ints, counts: Floats, *, closing: bool) -> bool:
    """Whether any series has. Readings are in order of series and time."""
    return bool(_is_uneven(_steps(series, times, counts, closing), int(series.max(initial=0)) + 1).any())


def _steps(series: Ints, times: Ints, counts: Floats, closing: bool) -> _Steps:
    pairs = np.flatnonzero(series[1:] == series[:-1])
    readings, lengths = pairs + closing, np.diff(times)[pairs].astype(np.float64)
    return _Steps(series[pairs], lengths, readings, times[pairs] + lengths / 2, counts[readings].clip(0))


def _with_edges(series: Ints, times: Ints, counts: Floats, grid: Ticks) -> _Steps:
    """The reading at one end of a series has no neighbour to step to, so it steps to that end of the day."""
    if grid.closing:
        lengths = np.where(np.diff(series, prepend=-1), times - grid.day.edges[0], np.diff(times, prepend=0))
    else:
        lengths = np.where(np.diff(series, append=-1), grid.day.edges[-1] - times, np.diff(times, append=0))
    kept = np.flatnonzero(lengths > 0)
    middles = times + lengths * (0.5 - grid.closing)
    return _Steps(series[kept], lengths[kept].astype(np.float64), kept, middles[kept], counts[kept].clip(0))


def _mean(series: Ints, values: Floats | Mask, count: int) -> Floats:
    return np.bincount(series, values, count) / np.maximum(np.bincount(series, minlength=count), 1)


def _is_uneven(steps: _Steps, count: int) -> Mask:
    """Regress the contrast of neighbouring counts on that of their steps. The slope is 1 for bins, and 0 for jitter."""
    pairs = np.flatnonzero(steps.series[1:] == steps.series[:-1])
    step_contrast = np.diff(steps.lengths)[pairs] / (steps.lengths[pairs] + steps.lengths[pairs + 1])
    unequal = _mean(steps.series[pairs], np.abs(step_contrast) > _JITTER / 2, count) > _UNEQUAL_SHARE
    weights = steps.counts[pairs] + steps.counts[pairs + 1]
    usable = unequal[steps.series[pairs]] & (weights > 0)
    pairs, weights, x = pairs[usable], weights[usable], step_contrast[usable]
    owner, y = steps.series[pairs], np.diff(steps.counts)[pairs] / weights
    xx, xy, yy = (np.bincount(owner, weights * product, count) for product in (x * x, x * y, y * y))
    sizes, slope = np.bincount(owner, minlength=count), xy / np.maximum(xx, 1e-9)
    is_sure = sizes * slope * xy > _SURE_SLOPE**2 * (yy - slope * xy)
    uneven: Mask = (sizes >= _FEWEST_PAIRS) & (slope > 0.5) & is_sure
    return uneven


def _find_changes(steps: _Steps, grid: Ticks, found: Durations) -> None:
    """Judge each stretch of steps that are no tick, most of which are equal, against the odds that rows were lost."""
    ticks = grid.lengths[steps.series]
    is_tick = np.abs(steps.lengths - ticks) <= _SAME_TICK * ticks
    odd = np.flatnonzero(~is_tick & ~found.uneven[steps.series])
    if not len(odd):
        return
    owner, lengths = steps.series[odd], steps.lengths[odd]
    nearest = np.searchsorted(np.sqrt(_USUAL[1:] * _USUAL[:-1]), lengths)
    is_usual = np.abs(lengths / _USUAL[nearest] - 1) <= _JITTER
    stretch = np.cumsum((np.diff(odd, prepend=-2) > 1) | (np.diff(owner, prepend=-1) != 0)) - 1
    codes, sizes = np.unique((stretch * len(_USUAL) + nearest)[is_usual], return_counts=True)
    regular = (sizes >= 2) & (sizes >= _REGULAR * np.bincount(stretch)[codes // len(_USUAL)])
    all_steps = np.bincount(steps.series)
    firsts = all_steps.cumsum() - all_steps
    alike = np.bincount((owner * len(_USUAL) + nearest)[is_usual], minlength=len(all_steps) * len(_USUAL))
    alike = alike.reshape(-1, len(_USUAL))
    for code, size in zip(codes[regular].tolist(), sizes[regular].tolist(), strict=True):
        number, usual = divmod(code, len(_USUAL))
        members = odd[slice(*np.searchsorted(stretch, [number, number + 1]))]
        one, length = steps.series[members[0]], _USUAL[usual]
        by_chance = (alike[one, usual] - size + 1) / (all_steps[one] - size + 2)
        # A stretch could have begun at any step, unless it runs to an end of the day.
        at_end = members[0] == firsts[one] or members[-1] == firsts[one] + all_steps[one] - 1
        by_steps = -size * np.log(by_chance) - np.log(2 if at_end else all_steps[one])
        absent_rows = size * (length / ticks[members[0]] - 1)
        if by_steps < 0 or (absent_rows > 0 and (size * length < _SHORTEST_CHANGE or absent_rows < _FEWEST_ABSENT)):
            continue
        by_counts = _odds_of_counts(steps, members, is_tick, length, ticks[members[0]])
        if by_counts is not None and by_counts > _CONTRADICTED and by_steps + by_counts > _SURE:
            found.changed[one] = True
            is_shorter = steps.lengths[members] < (1 - _JITTER) * length
            found.lengths[steps.readings[members]] = np.where(is_shorter, min(ticks[members[0]], length), length)
    commonest = alike.argmax(axis=1)
    slow = (alike.max(axis=1) >= np.maximum(_REGULAR * all_steps, 3)) & ~found.changed[: len(alike)]
    slow[owner] &= _USUAL[commonest[owner]] > ticks[odd]
    found.long_steps[np.flatnonzero(slow)] = _USUAL[commonest[slow]]


def _odds_of_counts(steps: _Steps, members: Ints, is_tick: Mask, length: float, tick: float) -> float | None:
    """The log odds that counts change in step with the cadence at a stretch's ends. None if no tick is beside it."""
    equal = members[np.abs(steps.lengths[members] / length - 1) <= _JITTER]
    equal = equal[~np.isnan(steps.counts[equal])]
    factor, odds = np.log(length / tick), []
    for inside, outside in ((equal[:2], members[0] - np.arange(1, 5)), (equal[-2:], members[-1] + np.arange(1, 5))):
        near = outside[(outside >= 0) & (outside < len(is_tick))]
        near = near[is_tick[near] & (steps.series[near] == steps.series[members[0]]) & ~np.isnan(steps.counts[near])]
        if len(inside) and len(near):
            jump, variance = _jump(steps, inside, near)
            odds.append(factor * (jump - factor / 2) / variance)
    return min(float(sum(odds)), _MOST_BY_COUNTS) if odds else None


def _jump(steps: _Steps, inside: Ints, outside: Ints) -> tuple[float, float]:
    """By how much the log counts inside exceed those outside, beyond a linear trend in time, and its variance."""
    both = np.r_[inside, outside]
    counts, hours = steps.counts[both] + 0.5, (steps.middles[both] - steps.middles[inside[0]]) / _HOUR
    design = np.column_stack([np.arange(len(both)) < len(inside), hours, np.ones(len(both))])
    weighted = design.T / (_ROUGHNESS**2 + 1 / counts)
    covariance = np.linalg.inv(weighted @ design + np.diag([0, _STEEPNESS**-2, 0]))
    apart = np.abs(hours[: len(inside), None] - hours[len(inside) :]).min()
    return float(covariance[0] @ weighted @ np.log(counts)), float(covariance[0, 0] + (_ROUGHNESS * apart) ** 2)
