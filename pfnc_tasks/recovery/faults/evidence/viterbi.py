"""The likeliest segments in which the ratios are shifted by a constant, by Viterbi's algorithm."""

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.recovery.faults.evidence.log_ratios import LogRatios

_SIZES = np.array([0.33, 0.48, 0.66, 0.9, 1.3, 2.0], dtype=np.float32)
SHIFTS = np.concatenate([-_SIZES, _SIZES])
"""Logarithms of gains, from a seventh to seven times."""
DEGREES_OF_FREEDOM = 4.0  # of Student's t: traffic itself takes sudden steps
SWITCH_PENALTY = 2.0  # nats to begin or end a segment: lenient, since each is judged afterwards
DURATION_PENALTY = 8.0  # nats for each day in a segment, so that it does not extend over uninformative hours
BLOCK = 8192  # readings whose likelihoods are held at once, so that they stay in the cache


def neg_log_likelihood(errors: Floats) -> Floats:
    """Minus the log-likelihood of errors in standard deviations, but for a constant."""
    nats = np.square(errors)
    nats += DEGREES_OF_FREEDOM
    np.log(nats, out=nats)
    nats *= (DEGREES_OF_FREEDOM + 1) / 2
    return nats


def shifted_cells(ratios: LogRatios, slots: int) -> Mask:
    """The (detector, time) cells of every segment."""
    detectors, length = ratios.known.shape
    series = (ratios.innovation, ratios.autocorrelation, ratios.innovation_spread, ratios.known)
    normal = np.zeros(detectors, dtype=np.float32)
    shifted = np.full((len(SHIFTS), detectors), -np.inf, dtype=np.float32)
    began = np.empty((length, *shifted.shape), dtype=bool)
    ended = np.zeros((length, detectors), dtype=np.int8)
    block = max(BLOCK // detectors, 16)
    for start in range(0, length, block):
        errors, kept, scale, seen = (a[:, start : start + block].T[:, None].copy() for a in series)
        errors /= scale
        shift = SHIFTS[:, None] / scale
        switch = np.where(seen, np.float32(SWITCH_PENALTY), np.float32(np.inf))
        plain, inside = neg_log_likelihood(errors), neg_log_likelihood(errors - (1 - kept) * shift)
        stay = (plain - inside) * (seen * ratios.effective_share) - np.float32(DURATION_PENALTY / slots)
        # Only the step counts in full. If the level did too, it would pay to begin anew at every other reading.
        begin = stay + inside - neg_log_likelihood(errors - shift) - switch
        end = plain - switch - neg_log_likelihood(errors + kept * shift)
        stopped = np.empty((len(errors), detectors), dtype=bool)
        for ending, beginning, staying, stop, go in zip(end, begin, stay, stopped, began[start:], strict=False):
            ending += shifted
            beginning += normal
            best = np.maximum.reduce(ending)
            np.greater(best, normal, out=stop)
            np.maximum(normal, best, out=normal)
            shifted += staying
            np.greater(beginning, shifted, out=go)
            np.maximum(shifted, beginning, out=shifted)
        step, detector = np.nonzero(stopped)
        ended[start + step, detector] = end[step, :, detector].argmax(axis=1) + 1
    return _traced(began, ended, (shifted.argmax(axis=0) + 1) * (shifted.max(axis=0) > normal))


def _traced(began: Mask, ended: Ints, state: Ints) -> Mask:
    """Follow the choices back from the last state, which is 0 or one more than the index of a shift."""
    path = np.zeros(ended.shape, dtype=bool)
    detector, any_end, any_shift = np.arange(len(state)), np.count_nonzero(ended, axis=1), state.any()
    for step in range(len(path) - 1, -1, -1):
        if any_shift or any_end[step]:
            path[step] = state > 0
            state = np.where(path[step], state * ~began[step, state - 1, detector], ended[step])
            any_shift = state.any()
    return np.ascontiguousarray(path.T)
