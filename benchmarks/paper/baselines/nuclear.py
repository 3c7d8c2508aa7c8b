"""Completion by nuclear norms: HaLRTC (Liu et al., 2013) and LRTC-TNN (Chen, Yang and Sun, 2020).

Both minimise the mean over the three unfoldings of a sum of singular values, subject to the readings, by ADMM with a
growing ρ. LRTC-TNN leaves the largest singular values out of that sum.
"""

import math

import numpy as np

from pfnc_tasks.core.arrays import Floats

MODES = (0, 1, 2)
# ρ scales with 1/units. The published 1e-5 is about 0.5 / ‖Y‖ on the whole Guangzhou tensor, for which it was chosen.
FIRST_RHO = 0.5
RHO_GROWTH = 1.05
TOLERANCE = 1e-4
MAX_ITERATIONS = 200


def halrtc(values: Floats) -> Floats:
    """Fill the gaps (NaN) with the tensor of least nuclear norm."""
    return lrtc_tnn(values, truncation=0)


def lrtc_tnn(values: Floats, truncation: float) -> Floats:
    """Fill the gaps (NaN), with no penalty on the leading `truncation` share of each mode's singular values."""
    gaps = np.isnan(values)
    norm = math.sqrt(np.nansum(np.square(values)))
    readings = np.nan_to_num(values / norm).astype(np.float32)
    spared = [math.ceil(truncation * size) for size in values.shape]
    filled = estimate = readings
    duals = np.zeros((len(MODES), *values.shape), dtype=np.float32)  # each multiplier over ρ
    for iteration in range(1, MAX_ITERATIONS + 1):
        threshold = 1 / (len(MODES) * FIRST_RHO * RHO_GROWTH**iteration)
        parts = [shrink(filled - duals[mode], mode, threshold, spared[mode]) for mode in MODES]
        previous, estimate = estimate, (parts[0] + parts[1] + parts[2]) / 3
        # The multipliers sum to zero in a gap, so the consensus there is the mean of the parts.
        filled = readings + gaps * estimate
        for dual, part in zip(duals, parts, strict=True):
            dual += part - filled
            dual /= RHO_GROWTH
        # No change at all means that the threshold is still above every singular value.
        if 0 < np.linalg.norm(estimate - previous) < TOLERANCE:
            break
    return np.where(gaps, norm * estimate, values)


def shrink(tensor: Floats, mode: int, threshold: float, spared: int) -> Floats:
    """Soft-threshold an unfolding's singular values, but hard-threshold the first `spared`, as the authors do."""
    moved = np.moveaxis(tensor, mode, 0)
    unfolding = moved.reshape(len(moved), -1)
    squares, vectors = np.linalg.eigh(unfolding @ unfolding.T)
    kept = np.flatnonzero(squares > threshold**2)[::-1]
    gains = 1 - threshold / np.sqrt(squares[kept])
    gains[:spared] = 1
    basis = vectors[:, kept]
    shrunk: Floats = np.linalg.multi_dot([basis * gains, basis.T, unfolding])
    return np.moveaxis(shrunk.reshape(moved.shape), 0, mode)
