"""Tensors whose structure is known, and gaps to put in them."""

import numpy as np


def low_rank(shape=(20, 14, 24), rank=3, noise=0.0, seed=0):
    """Positive values around 100."""
    rng = np.random.default_rng(seed)
    factors = [rng.uniform(0.2, 1.8, (size, rank)) for size in shape]
    return 100 / rank * np.einsum("ir,jr,kr->ijk", *factors) + rng.normal(0, noise, shape)


def with_gaps(truth, pattern, share, seed=0):
    """Hide single readings ("short"), detector-days ("day") or four slots of every detector ("network")."""
    rng = np.random.default_rng(seed + 100)
    detectors, days, slots = truth.shape
    draw = {
        "short": rng.random(truth.shape),
        "day": rng.random((detectors, days, 1)),
        "network": rng.random((days, slots // 4 + 1)).repeat(4, axis=1)[:, :slots],
    }[pattern]
    return np.where(draw < share, np.nan, truth)


def rmse(estimate, truth, where=...):
    return float(np.sqrt(np.mean((estimate - truth)[where] ** 2)))
