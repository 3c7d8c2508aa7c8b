"""BGCP: Bayesian Gaussian CP decomposition (Chen, He and Sun, 2019).

A reading is Σᵣ detector[i, r] day[j, r] slot[t, r] plus Gaussian noise of one precision.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.paper.baselines import gibbs
from pfnc_tasks.core.arrays import Floats


def bgcp(values: Floats, chain: gibbs.Chain) -> Floats:
    """Fill the gaps (NaN) with the posterior mean."""
    return gibbs.posterior_mean(_sweeps, values, chain)


def _sweeps(values: Floats, rank: int, rng: np.random.Generator) -> Iterator[Floats]:
    detectors, days, slots = values.shape
    readings = np.nan_to_num(values).reshape(-1, slots)
    observed = np.isfinite(values).reshape(-1, slots).astype(np.float64)
    count = observed.sum().reshape(1)
    # Detector-days with the same gaps share a Gram matrix over the slots.
    patterns, pattern_of = np.unique(observed, axis=0, return_inverse=True)
    pattern_of = pattern_of.reshape(detectors, days)
    detector, day, slot = (gibbs.first_factor(size, rank, rng) for size in values.shape)
    noise = 1.0
    while True:
        # Summing over the slots first serves both the detector and the day factor.
        grams = (patterns @ (noise * gibbs.outer_products(slot)))[pattern_of]
        linear = (readings @ (noise * slot)).reshape(detectors, days, rank)
        detector = _draw_rows(detector, day, grams, linear, rng)
        day = _draw_rows(day, detector, grams.swapaxes(0, 1), linear.swapaxes(0, 1), rng)
        pairs = (detector[:, None] * day).reshape(-1, rank)
        squares = (gibbs.outer_products(detector)[:, None] * gibbs.outer_products(day)).reshape(len(pairs), -1)
        slot = gibbs.draw_factor(slot, noise * (observed.T @ squares), noise * (readings.T @ pairs), rng)
        model = pairs @ slot.T
        noise = gibbs.draw_noise_precision((observed * model - readings).reshape(1, -1), count, rng).item()
        yield model.reshape(values.shape)


def _draw_rows(factor: Floats, other: Floats, grams: Floats, linear: Floats, rng: np.random.Generator) -> Floats:
    """Draw a factor from normal equations that have yet to be summed over the `other` factor's rows."""
    summed = np.einsum("ijp,jp->ip", grams, gibbs.outer_products(other))
    return gibbs.draw_factor(factor, summed, np.einsum("ijr,jr->ir", linear, other), rng)
