"""What holds for any window, however thin."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from pfnc_tasks.core.kinds import Bounds, bounds_of
from pfnc_tasks.errors import DataError
from pfnc_tasks.recovery.completion import complete
from tests.support.planted import low_rank, rmse, with_gaps

COUNTS = bounds_of("count")
pytestmark = pytest.mark.filterwarnings("error")


def awkward(seed):
    rng = np.random.default_rng(seed)
    shape = (rng.choice([1, 2, 6]), rng.choice([1, 2, 9]), rng.choice([1, 2, 7, 24]))
    values = [
        rng.poisson(0.05, shape).astype(float),
        rng.random(shape) * 1.7e308,
        rng.random(shape) * 1e-310,
        rng.lognormal(0, 8, shape),
        np.ones(shape) * rng.random((shape[0], 1, 1)),
        low_rank(shape, seed=seed),
    ][seed % 6]
    values[rng.random(shape) < rng.choice([0, 0.2, 0.7, 0.95])] = np.nan
    for axes in ((0,), (1,), (2,), (0, 1), (1, 2)):
        lost = rng.random([size if axis in axes else 1 for axis, size in enumerate(shape)]) < rng.choice([0, 0.3])
        values = np.where(lost, np.nan, values)
    return values


@pytest.mark.parametrize("seed", range(48))
def test_any_window_gives_finite_ordered_estimates_and_its_readings(seed):
    values = awkward(seed)
    values.flags.writeable = False
    result = complete(values, "count", COUNTS, period=7 if seed % 4 else None)
    observed = ~np.isnan(values)
    reporting = observed.any(axis=(1, 2))
    assert result.converged
    for array in (result.values, result.lower, result.upper):
        np.testing.assert_array_equal(array[observed], values[observed])
    for array in (result.values, result.lower, result.upper, result.expected):
        assert np.isnan(array[~reporting]).all()
        assert np.isfinite(array[reporting]).all()
        assert (array[reporting] >= 0).all()
    assert ((result.lower <= result.values) & (result.values <= result.upper))[reporting].all()


def test_estimates_stay_within_bounds():
    values = with_gaps(low_rank((8, 7, 24), noise=10).clip(70, 120), "short", 0.3)
    result = complete(values, "level", Bounds(70, 120))
    assert (result.lower.min(), result.upper.max()) == (70, 120)
    assert 70 <= result.expected.min() <= result.expected.max() <= 120


@pytest.mark.parametrize("level", [0.0, 63.7])
def test_a_constant_is_filled_with_itself(level):
    result = complete(with_gaps(np.full((3, 4, 12), level), "short", 0.3), "count", COUNTS)
    np.testing.assert_array_equal(result.values, level)


def test_a_closed_lane_among_busy_ones_stays_at_zero():
    truth = low_rank((8, 7, 24), noise=5)
    truth[2] = 0
    assert not complete(with_gaps(truth, "short", 0.3), "count", COUNTS).values[2].any()


def test_one_detector_on_one_day_is_about_interpolated():
    truth = 50 + 30 * np.sin(np.arange(96) / 10).reshape(1, 1, -1)
    values = truth.copy()
    values[..., 5:90:7] = np.nan
    assert rmse(complete(values, "speed", COUNTS).values, truth, np.isnan(values)) < 0.5


def test_nights_that_are_never_measured_change_nothing_by_day():
    by_day = with_gaps(low_rank((6, 7, 12), noise=2), "short", 0.2)
    whole = np.pad(by_day, ((0, 0), (0, 0), (7, 5)), constant_values=np.nan)
    np.testing.assert_array_equal(
        complete(whole, "level", COUNTS).values[..., 7:19], complete(by_day, "level", COUNTS).values
    )


def test_results_have_the_same_bits_on_one_core_on_two_and_side_by_side():
    values = with_gaps(with_gaps(low_rank((40, 28, 48), noise=2), "short", 0.2), "day", 0.1)
    with threadpool_limits(2, user_api="blas"):
        shared = complete(values, "count", COUNTS)
    with threadpool_limits(1, user_api="blas"), ThreadPoolExecutor(2) as pool:
        for result in pool.map(lambda _: complete(values, "count", COUNTS), range(2)):
            np.testing.assert_array_equal(result.expected, shared.expected)
            np.testing.assert_array_equal(result.upper, shared.upper)


def test_a_period_of_no_days_is_refused():
    with pytest.raises(DataError, match="period is 0 days"):
        complete(low_rank(), "count", COUNTS, period=0)
