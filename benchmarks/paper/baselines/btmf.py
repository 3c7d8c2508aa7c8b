"""BTMF: Bayesian temporal matrix factorisation (Chen and Sun, 2022).

Detector i at time t reads wᵢ · xₜ plus Gaussian noise of the detector's own precision. The states x follow a vector
autoregression on the last two slots and the same slot of the day before; the first day's are standard normal.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, count

import numpy as np

from benchmarks.paper.baselines import gibbs
from pfnc_tasks.core.arrays import Floats

Lags = tuple[int, ...]


@dataclass(frozen=True)
class Autoregression:
    """A state is the sum over k of the state `lags[k]` ago times `coefficients[k]`, plus an innovation."""

    lags: Lags
    coefficients: Floats
    precision: Floats

    def curvatures(self) -> Floats:
        """What a state's precision gains from each role that it can play, in the order of `_roles`."""
        predicting = self.coefficients @ self.precision @ self.coefficients.swapaxes(1, 2)
        return np.stack([np.eye(len(self.precision)), self.precision, *predicting])

    def gradient(self, states: Floats, times: slice) -> Floats:
        """The gradient of the negative log prior in the states at these times."""
        start = max(self.lags)
        pasts = _pasts(states, self.lags)
        innovations = states[start:] - sum(past @ step for past, step in zip(pasts, self.coefficients, strict=True))
        forces = np.zeros((len(states) + start, states.shape[1]))
        forces[start : len(states)] = innovations @ self.precision
        gradient: Floats = np.concatenate([states[:start], forces[start:-start]])[times]
        for lag, step in zip(self.lags, self.coefficients, strict=True):
            gradient -= forces[lag : lag + len(states)][times] @ step.T
        return gradient


def btmf(values: Floats, chain: gibbs.Chain) -> Floats:
    """Fill the gaps (NaN) with the posterior mean."""
    return gibbs.posterior_mean(_sweeps, values, chain)


def _sweeps(values: Floats, rank: int, rng: np.random.Generator) -> Iterator[Floats]:
    lags = (1, 2, values.shape[2])
    readings = np.nan_to_num(values).reshape(len(values), -1)
    observed = np.isfinite(values).reshape(readings.shape).astype(np.float64)
    counts = observed.sum(axis=1)
    roles = _roles(readings.shape[1], lags)
    # Times with the same gaps and roles have the same precision, which is then factorised once.
    patterns, pattern_of = np.unique(np.hstack([observed.T, roles]), axis=0, return_inverse=True)
    loadings, states = (gibbs.first_factor(size, rank, rng) for size in readings.shape)
    noise: Floats = np.ones(len(values))
    while True:
        weights = noise[:, None]
        grams = weights * (observed @ gibbs.outer_products(states))
        loadings = gibbs.draw_factor(loadings, grams, weights * (readings @ states), rng)
        dynamics = _draw_autoregression(states, lags, rng)
        curvatures = dynamics.curvatures()
        terms = np.vstack([weights * gibbs.outer_products(loadings), gibbs.pack(curvatures)])
        roots = np.linalg.cholesky(gibbs.unpack(patterns @ terms))
        evidence = readings.T @ (weights * loadings)
        for times in independent_times(lags):
            own = np.einsum("tk,ktr->tr", roles[times], states[times] @ curvatures)
            linear = evidence[times] + own - dynamics.gradient(states, times)
            states[times] = gibbs.draw_gaussians(roots[pattern_of[times]], linear, rng)
        model = loadings @ states.T
        noise = gibbs.draw_noise_precision(observed * model - readings, counts, rng)
        yield model.reshape(values.shape)


def independent_times(lags: Lags) -> list[slice]:
    """Split time into sets whose states share no equation, so that drawing a set at once is still exact Gibbs."""
    distances = [abs(first - second) for first, second in combinations((0, *lags), 2)]
    stride = next(stride for stride in count(2) if all(distance % stride for distance in distances if distance))
    return [slice(first, None, stride) for first in range(stride)]


def _roles(length: int, lags: Lags) -> Floats:
    """For each time: is its state in the first day, is it predicted, and does it predict another at each lag?"""
    time, start = np.arange(length), max(lags)
    predicts = [(start <= time + lag) & (time + lag < length) for lag in lags]
    return np.column_stack([time < start, time >= start, *predicts]).astype(np.float64)


def _pasts(states: Floats, lags: Lags) -> list[Floats]:
    return [states[max(lags) - lag : len(states) - lag] for lag in lags]


def _draw_autoregression(states: Floats, lags: Lags, rng: np.random.Generator) -> Autoregression:
    """Draw from the matrix-normal inverse-Wishart posterior."""
    rank = states.shape[1]
    past, present = np.hstack(_pasts(states, lags)), states[max(lags) :]
    root = np.linalg.cholesky(np.eye(past.shape[1]) + past.T @ past)
    explained = np.linalg.solve(root, past.T @ present)
    scatter = np.eye(rank) + present.T @ present - explained.T @ explained
    precision = gibbs.draw_wishart(scatter, rank + len(present), rng)
    jitter = rng.standard_normal(explained.shape) @ np.linalg.inv(np.linalg.cholesky(precision))
    coefficients = np.linalg.solve(root.T, explained + jitter)
    return Autoregression(lags, coefficients.reshape(len(lags), rank, rank), precision)
