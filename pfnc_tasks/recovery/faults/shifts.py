"""The likeliest stretches in which the ratios are shifted by a constant, by Viterbi's algorithm."""

import numpy as np

from pfnc_tasks.arrays import Floats, Ints, Mask
from pfnc_tasks.recovery.faults.ratios import Ratios

_SIZES = np.array([0.32, 0.45, 0.58, 0.72, 0.92, 1.2, 1.6, 2.2], dtype=np.float32)
SHIFTS = np.concatenate([-_SIZES, _SIZES])
"""Logarithms of gains, from a ninth to nine times."""
TAIL = 4.0  # the degrees of freedom of Student's t: traffic itself takes sudden steps
SWITCH = 2.0  # nats to begin or end a stretch: lenient, since each is judged afterwards
RENT = 8.0  # nats for each day in a stretch, so that it does not sprawl over hours that say nothing
BLOCK = 64  # slots whose likelihoods are held at once


def misfit(errors: Floats) -> Floats:
    """Minus the log-likelihood of errors in standard deviations, but for a constant."""
    return np.asarray(np.log1p(errors * errors * np.float32(1 / TAIL)) * np.float32((TAIL + 1) / 2))


def find_shifts(ratios: Ratios, slots: int) -> Mask:
    """The (detector, time) cells of every stretch."""
    detectors, length = ratios.known.shape
    series = (ratios.news, ratios.memory, ratios.news_spread, ratios.known)
    normal = np.zeros(detectors, dtype=np.float32)
    shifted = np.full((len(SHIFTS), detectors), -np.inf, dtype=np.float32)
    began = np.empty((length, *shifted.shape), dtype=bool)
    ended = np.zeros((length, detectors), dtype=np.int8)
    for start in range(0, length, BLOCK):
        errors, kept, scale, seen = (a[:, start : start + BLOCK].T[:, None].copy() for a in series)
        errors /= scale
        shift = SHIFTS[:, None] / scale
        plain, toll = misfit(errors), np.where(seen, SWITCH, np.inf).astype(np.float32)
        begin = plain - toll - misfit(errors - shift)
        stay = (plain - misfit(errors - (1 - kept) * shift)) * (seen * ratios.trust) - np.float32(RENT / slots)
        end = plain - toll - misfit(errors + kept * shift)
        for step in range(len(errors)):
            ending, beginning = shifted + end[step], normal + begin[step]
            best = ending.max(axis=0)
            ended[start + step] = (ending.argmax(axis=0) + 1) * (best > normal)
            np.maximum(normal, best, out=normal)
            shifted += stay[step]
            np.greater(beginning, shifted, out=began[start + step])
            np.maximum(shifted, beginning, out=shifted)
    return _traced(began, ended, (shifted.argmax(axis=0) + 1) * (shifted.max(axis=0) > normal))


def _traced(began: Mask, ended: Ints, state: Ints) -> Mask:
    """Follow the choices back from the last state, which is 0 or one more than the index of a shift."""
    path = np.zeros(ended.shape, dtype=bool)
    detector, any_end, any_shift = np.arange(len(state)), ended.any(axis=1), state.any()
    for step in range(len(path) - 1, -1, -1):
        if any_shift or any_end[step]:
            path[step] = state > 0
            state = np.where(path[step], state * ~began[step, state - 1, detector], ended[step])
            any_shift = state.any()
    return np.ascontiguousarray(path.T)
