"""The conjugate draws that BGCP and BTMF share. Hyperpriors are the published ones: zero means, identity scales."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints

# Identity scales depend on units. This is the root mean square of the Guangzhou speeds that both were published on.
REFERENCE_LEVEL = 40.0
VAGUE = 1e-6
"""Shape and rate of the Gamma prior on the precision of the noise."""

Sampler = Callable[[Floats, int, np.random.Generator], Iterator[Floats]]
"""Given readings with gaps and a rank, yields the model's tensor after each sweep."""


@dataclass(frozen=True)
class Chain:
    rank: int
    burn_in: int
    samples: int
    seed: int = 0


def posterior_mean(sampler: Sampler, values: Floats, chain: Chain) -> Floats:
    """Fill the gaps (NaN) with the mean of the sweeps that follow the burn-in."""
    unit = math.sqrt(np.nanmean(np.square(values))) / REFERENCE_LEVEL
    sweeps = sampler(values / unit, chain.rank, np.random.default_rng(chain.seed))
    total = sum(islice(sweeps, chain.burn_in, chain.burn_in + chain.samples))
    return np.where(np.isnan(values), total * unit / chain.samples, values)


def first_factor(rows: int, rank: int, rng: np.random.Generator) -> Floats:
    """The published start: small and random."""
    return rng.normal(0, 0.1, (rows, rank))


def outer_products(rows: Floats) -> Floats:
    """Each row's outer product with itself, packed. A mask times these is every masked Gram matrix at once."""
    first, second, _ = _triangle(rows.shape[1])
    return np.take(rows, first, axis=1) * np.take(rows, second, axis=1)


def pack(symmetric: Floats) -> Floats:
    """The lower triangles of symmetric matrices, which halves the work of summing them."""
    first, second, _ = _triangle(symmetric.shape[-1])
    return symmetric[..., first, second]


def unpack(packed: Floats) -> Floats:
    _, _, places = _triangle(math.isqrt(2 * packed.shape[-1]))
    return np.take(packed, places, axis=-1)


@cache
def _triangle(size: int) -> tuple[Ints, Ints, Ints]:
    first, second = np.tril_indices(size)
    places = np.empty((size, size), dtype=np.intp)
    places[first, second] = places[second, first] = np.arange(len(first))
    return first, second, places


def draw_gaussians(roots: Floats, linear: Floats, rng: np.random.Generator) -> Floats:
    """For each row, one draw from N(P⁻¹ linear, P⁻¹), given the lower Cholesky factor of its precision P."""
    # NumPy has no batched triangular solve, and SciPy's loops over the batch in Python.
    draws = linear.copy()
    rank = draws.shape[1]
    for i in range(rank):
        draws[:, i] -= np.einsum("nj,nj->n", roots[:, i, :i], draws[:, :i])
        draws[:, i] /= roots[:, i, i]
    draws += rng.standard_normal(draws.shape)
    for i in reversed(range(rank)):
        draws[:, i] -= np.einsum("nj,nj->n", roots[:, i + 1 :, i], draws[:, i + 1 :])
        draws[:, i] /= roots[:, i, i]
    return draws


def draw_wishart(inverse_scale: Floats, freedom: int, rng: np.random.Generator) -> Floats:
    """A precision matrix, by Bartlett's decomposition."""
    rank = len(inverse_scale)
    bartlett = np.tril(rng.standard_normal((rank, rank)), -1)
    np.fill_diagonal(bartlett, np.sqrt(rng.chisquare(freedom - np.arange(rank))))
    root: Floats = np.linalg.solve(np.linalg.cholesky(inverse_scale).T, bartlett)
    return root @ root.T


def draw_factor(factor: Floats, grams: Floats, linear: Floats, rng: np.random.Generator) -> Floats:
    """Draw the Gaussian-Wishart prior that a factor's rows share, then the rows.

    `grams` (packed) and `linear` are each row's normal equations, weighted by the precision of the noise.
    """
    count, rank = factor.shape
    total = factor.sum(axis=0)
    scatter = factor.T @ factor - np.outer(total, total) / (count + 1)
    precision = draw_wishart(np.eye(rank) + scatter, rank + count, rng)
    jitter = np.linalg.cholesky(precision) @ rng.standard_normal(rank)
    pull = precision @ total / (count + 1) + jitter / math.sqrt(count + 1)  # the precision times the drawn mean
    return draw_gaussians(np.linalg.cholesky(unpack(grams + pack(precision))), linear + pull, rng)


def draw_noise_precision(residuals: Floats, counts: Floats, rng: np.random.Generator) -> Floats:
    """One precision for each row of residuals, which are zero in gaps."""
    squares = np.einsum("ij,ij->i", residuals, residuals)
    return np.asarray(rng.gamma(VAGUE + counts / 2, 1 / (VAGUE + squares / 2)))
