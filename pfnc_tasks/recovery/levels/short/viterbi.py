"""The likeliest segments in which the ratios are shifted by a constant, by Viterbi's algorithm."""

from itertools import pairwise

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.runs import Runs, find_runs
from pfnc_tasks.recovery.levels.short.log_ratios import LogRatios
from pfnc_tasks.recovery.stats.windows import moving

_SIZES = np.array([0.33, 0.48, 0.66, 0.9, 1.3, 2.0], dtype=np.float32)
SHIFTS = np.concatenate([-_SIZES, _SIZES])
"""Logarithms of gains, from a seventh to seven times."""
DEGREES_OF_FREEDOM = 4.0  # of Student's t: traffic itself takes sudden steps
SWITCH_PENALTY = 2.0  # nats to begin or end a segment: lenient, since each is judged afterwards
DURATION_PENALTY = 8.0  # nats for each day in a segment, so that it does not extend over uninformative hours
WORTH_A_LOOK = 0.2  # the mean ratio around a cell, as a logarithm: well under the least shift that is kept
BLOCK = 4096  # readings whose likelihoods are held at once, so that they stay in the cache


def neg_log_likelihood(errors: Floats) -> Floats:
    """Minus the log-likelihood of errors in standard deviations, but for a constant."""
    nats = np.square(errors)
    nats += DEGREES_OF_FREEDOM
    np.log(nats, out=nats)
    nats *= (DEGREES_OF_FREEDOM + 1) / 2
    return nats


def shifted_cells(ratios: LogRatios, slots: int, shortest: float) -> Mask:
    """The (detector, time) cells of every segment. One under `shortest` slots long may be missed."""
    known, length = np.flatnonzero(ratios.known), ratios.known.shape[1]
    row, *ends = _stretches(ratios, max(int(shortest / 2), 1))
    if not len(row):
        return np.zeros(ratios.known.shape, dtype=bool)
    # The stretches' readings are walked side by side, longest first, so those that are left are always the first few.
    start, stop = (np.searchsorted(known, row * length + end) for end in ends)
    order = np.argsort(start - stop, kind="stable")
    left = np.searchsorted((start - stop)[order], -np.arange((stop - start).max()))
    bounds = np.r_[0, np.cumsum(left)]
    step = np.repeat(np.arange(len(left)), left)
    readings = start[order][np.arange(len(step)) - bounds[step]] + step
    cells = known[readings]
    # Each reading's state lasts until the detector's next.
    lasts = np.minimum(np.append(known, ratios.known.size)[readings + 1], (cells // length + 1) * length) - cells
    inside = _walked(ratios, cells, np.float32(DURATION_PENALTY / slots) * lasts.astype(np.float32), bounds.tolist())
    edges = np.zeros(ratios.known.size + 1, dtype=np.int8)
    edges[cells[inside]] = 1
    edges[(cells + lasts)[inside]] -= 1
    return edges.cumsum(dtype=np.int8)[:-1].reshape(ratios.known.shape) > 0


def _stretches(ratios: LogRatios, reach: int) -> Runs:
    """Where a segment is possible at all: around the times at which the mean ratio within `reach` is far from zero."""
    weights = ratios.known / ratios.spread**2
    total, weight = (ndimage.uniform_filter1d(one, 2 * reach + 1) for one in (weights * ratios.ratio, weights))
    far = ratios.known & (np.abs(total) > WORTH_A_LOOK * weight)
    # A segment goes on across a gap.
    return find_runs(moving(np.maximum, far, 2 * reach + 1) | ~ratios.known).holding(far)


def _walked(ratios: LogRatios, cells: Ints, penalties: Floats, bounds: list[int]) -> Mask:
    """Which of the `cells` are in a segment. They are in order of step, and `bounds` has where each step starts."""
    normal = np.zeros(bounds[1], dtype=np.float32)
    shifted = np.full((len(SHIFTS), bounds[1]), -np.inf, dtype=np.float32)
    began, ended = np.empty((len(SHIFTS), len(cells)), dtype=bool), np.zeros(len(cells), dtype=np.int8)
    held = held_to = 0
    for first, last in pairwise(bounds):
        if last > held_to:
            held, held_to = first, max(last, first + BLOCK)
            gains = _gains(ratios, cells[held:held_to], penalties[held:held_to])
        begin, stay, end = gains[:, :, first - held : last - held]
        outside, inside = normal[: last - first], shifted[:, : last - first]
        begin += outside
        end += inside
        best = np.maximum.reduce(end)
        if len(stopped := (best > outside).nonzero()[0]):
            ended[first + stopped] = end.take(stopped, axis=1).argmax(axis=0) + 1
            np.maximum(outside, best, out=outside)
        inside += stay
        np.greater(begin, inside, out=began[:, first:last])
        np.maximum(inside, begin, out=inside)
    return _traced(began, ended, bounds, (shifted.argmax(axis=0) + 1) * (shifted.max(axis=0) > normal))


def _gains(ratios: LogRatios, cells: Ints, penalties: Floats) -> Floats:
    """By (move, shift, reading): the nats gained if a segment begins, goes on or ends there, beside no segment."""
    errors, kept, scale = (
        one.take(cells) for one in (ratios.innovation, ratios.autocorrelation, ratios.innovation_spread)
    )
    errors, shift = errors / scale, SHIFTS[:, None] / scale
    plain, inside = neg_log_likelihood(errors), neg_log_likelihood(errors - (1 - kept) * shift)
    stay = (plain - inside) * ratios.effective_share[cells // ratios.known.shape[1]] - penalties
    # Only the step counts in full. If the level did too, it would pay to begin anew at every other reading.
    begin = stay + inside - neg_log_likelihood(errors - shift) - SWITCH_PENALTY
    return np.stack([begin, stay, plain - SWITCH_PENALTY - neg_log_likelihood(errors + kept * shift)])


def _traced(began: Mask, ended: Ints, bounds: list[int], state: Ints) -> Mask:
    """Follow the choices back from each stretch's last state, which is 0 or one more than the index of a shift."""
    path, starts, ends = np.zeros(len(ended), dtype=bool), np.array(bounds), np.flatnonzero(ended)
    with_an_end = ends - starts[starts.searchsorted(ends, "right") - 1]
    for stretch in np.union1d(with_an_end, np.flatnonzero(state)):
        own, shift = starts[:-1][np.diff(starts) > stretch] + stretch, state[stretch]
        while shift or ended[own].any():
            if not shift:
                last = np.flatnonzero(ended[own])[-1]
                own, shift = own[:last], ended[own[last]]
            first = np.flatnonzero(began[shift - 1, own])[-1]
            path[own[first:]] = True
            own, shift = own[:first], 0
    return path
