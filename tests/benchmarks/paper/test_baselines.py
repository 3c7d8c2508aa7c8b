from functools import partial

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from benchmarks.paper.baselines import gibbs
from benchmarks.paper.baselines.bgcp import bgcp
from benchmarks.paper.baselines.btmf import Autoregression, btmf, independent_times
from benchmarks.paper.baselines.nuclear import halrtc, lrtc_tnn, shrink

CHAIN = gibbs.Chain(rank=3, burn_in=40, samples=20)
BASELINES = {
    "halrtc": halrtc,
    "lrtc_tnn": partial(lrtc_tnn, truncation=0.1),
    "bgcp": partial(bgcp, chain=CHAIN),
    "btmf": partial(btmf, chain=CHAIN),
}


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with threadpool_limits(1):
        yield


@pytest.mark.parametrize("name", BASELINES)
@pytest.mark.parametrize(("draws", "unit"), [((20, 14, 12), 1e-3), ((20, 14, 1), 1e4)], ids=["RM", "NM"])
def test_a_planted_low_rank_tensor_is_recovered_in_any_units(name, draws, unit):
    rng = np.random.default_rng(0)
    truth = unit * np.einsum("ir,jr,kr->ijk", *(rng.uniform(0.2, 2, (size, 2)) for size in (20, 14, 12)))
    given = np.where(rng.random(draws) < 0.25, np.nan, truth + rng.normal(0, 0.01 * truth.std(), truth.shape))
    gaps, before = np.isnan(given), given.copy()

    estimate = BASELINES[name](given)

    assert np.sqrt(np.mean((estimate - truth)[gaps] ** 2)) < 0.05 * truth.std()
    np.testing.assert_array_equal(estimate[~gaps], given[~gaps])
    np.testing.assert_array_equal(given, before)


def test_btmf_bridges_times_that_no_detector_saw():
    rng = np.random.default_rng(0)
    angle = np.arange(8 * 24) * 2 * np.pi / 31  # out of step with the day, so that only the dynamics can tell
    truth = (rng.uniform(1, 2, (10, 1)) * (3 + np.sin(angle))).reshape(10, 8, 24)
    given = truth + rng.normal(0, 0.01, truth.shape)
    given[:, 2:, 5::7] = np.nan

    errors = (btmf(given, CHAIN) - truth)[np.isnan(given)]

    assert np.sqrt(np.mean(errors**2)) < 0.1 * truth.std()


@pytest.mark.parametrize("spared", [0, 2])
def test_shrinking_by_the_gram_matrix_equals_shrinking_by_svd(spared):
    tensor = np.random.default_rng(0).normal(size=(4, 6, 5))
    left, singular, right = np.linalg.svd(tensor.swapaxes(0, 1).reshape(6, -1), full_matrices=False)
    threshold = singular[3:5].mean()
    singular[spared:] = np.maximum(singular[spared:] - threshold, 0)
    expected = (left * singular @ right).reshape(6, 4, 5).swapaxes(0, 1)

    np.testing.assert_allclose(shrink(tensor, 1, threshold, spared), expected, atol=1e-10)


def test_gaussian_and_wishart_draws_have_the_right_moments():
    rng = np.random.default_rng(0)
    precision = np.array([[2, 1, 0.5], [1, 3, -1], [0.5, -1, 2]])
    covariance, linear = np.linalg.inv(precision), np.array([1.0, -2, 3])
    roots = np.tile(np.linalg.cholesky(precision), (20_000, 1, 1))

    draws = gibbs.draw_gaussians(roots, np.tile(linear, (len(roots), 1)), rng)
    wisharts = [gibbs.draw_wishart(precision, 5, rng) for _ in range(2000)]

    np.testing.assert_allclose(draws.mean(axis=0), covariance @ linear, atol=0.03)
    np.testing.assert_allclose(np.cov(draws.T), covariance, atol=0.03)
    np.testing.assert_allclose(np.mean(wisharts, axis=0) / 5, covariance, atol=0.05)


def test_the_autoregression_gradient_is_that_of_its_energy():
    rng = np.random.default_rng(0)
    model = Autoregression((1, 2, 4), rng.normal(size=(3, 2, 2)), np.array([[2, 0.5], [0.5, 1]]))
    states = rng.normal(size=(11, 2))

    def energy(x):
        steps = list(zip(model.lags, model.coefficients, strict=True))
        innovations = [x[t] - sum(x[t - lag] @ step for lag, step in steps) for t in range(4, len(x))]
        return (np.sum(x[:4] ** 2) + sum(e @ model.precision @ e for e in innovations)) / 2

    nudges = np.eye(states.size).reshape(-1, *states.shape)
    expected = np.reshape([(energy(states + nudge) - energy(states - nudge)) / 2 for nudge in nudges], states.shape)
    for times in independent_times(model.lags):
        np.testing.assert_allclose(model.gradient(states, times), expected[times])


@pytest.mark.parametrize("slots", [18, 24, 96, 108, 144, 288])
def test_states_drawn_together_share_no_equation(slots):
    time = np.arange(3 * slots)
    sets = [set(time[times]) for times in independent_times((1, 2, slots))]

    assert sorted(t for each in sets for t in each) == list(time)
    assert all(len(each & {t, t - 1, t - 2, t - slots}) <= 1 for each in sets for t in time)
