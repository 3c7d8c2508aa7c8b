"""Given the paper's settings, the solvers are the paper's algorithms."""

import numpy as np
import pytest

from pfnc_tasks.solver import rtc_pfnc, tc_pfnc
from tests.support.planted import low_rank, with_gaps

ALPHA, EPSILON = 1 / 3, 1e-6
SHAPES = [(9, 7, 12), (2, 3, 20), (25, 2, 4), (1, 6, 10), (40, 30, 25)]


def unfold(tensor, k):
    return np.moveaxis(tensor, k, 0).reshape(tensor.shape[k], -1)


def fold(matrix, k, shape):
    return np.moveaxis(matrix.reshape(shape[k], *np.delete(shape, k)), 0, k)


def five_steps(y, rho, iterations, lam=None):
    """Algorithm 2 line by line, in float64 with full SVDs. Without λ, Algorithm 1."""
    missing = np.isnan(y)
    combined = m = np.where(missing, 0, y)
    parts, e, t = (np.zeros((3, *y.shape)) for _ in range(3))
    for _ in range(iterations):
        for k in range(3):
            w = 1 / (np.linalg.svd(unfold(combined, k), compute_uv=False) + EPSILON)
            u, s, vt = np.linalg.svd(unfold(m - e[k] - t[k] / rho, k), full_matrices=False)
            parts[k] = fold(u @ np.diag(np.maximum(s - ALPHA / rho * w, 0)) @ vt, k, y.shape)
        combined = ALPHA * parts.sum(axis=0)
        m = np.where(missing, (parts + e + t / rho).mean(axis=0), y)
        if lam is not None:
            rest = m - parts - t / rho
            e = np.sign(rest) * np.maximum(np.abs(rest) - lam / rho, 0)
        t = t + rho * (parts + e - m)
    return combined, ALPHA * e.sum(axis=0)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("iterations", [1, 2, 15])
def test_tc_pfnc_is_algorithm_1(shape, iterations):
    values = with_gaps(low_rank(shape, noise=3), "short", 0.3)
    expected, _ = five_steps(values, 1e-5, iterations)
    result = tc_pfnc(values, rho=1e-5, max_iter=iterations)
    np.testing.assert_allclose(result.values, np.where(np.isnan(values), expected, values), atol=1e-6)
    assert (result.iterations, result.converged) == (iterations, False)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("iterations", [1, 2, 15])
def test_rtc_pfnc_is_algorithm_2(shape, iterations):
    values = with_gaps(low_rank(shape, noise=3), "short", 0.3)
    values.flat[::17] += 150
    expected, anomaly = five_steps(values, 1e-5, iterations, lam=1e-5)
    result = rtc_pfnc(values, rho=1e-5, lam=1e-5, max_iter=iterations)
    assert anomaly.any()
    np.testing.assert_allclose(result.low_rank, expected, atol=1e-6)
    np.testing.assert_allclose(result.anomaly, anomaly, atol=1e-6)


def test_a_threshold_above_every_singular_value_leaves_zero():
    values = with_gaps(low_rank(), "short", 0.3)
    assert not tc_pfnc(values, rho=1e-15, max_iter=2).values[np.isnan(values)].any()
