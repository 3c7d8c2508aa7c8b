import numpy as np
import pytest

from benchmarks.paper.cases import Damage, score, with_outliers
from benchmarks.paper.tensors import Tensor
from pfnc_tasks.errors import DataError

NAN = np.nan
LEVELS = np.linspace(10, 1000, 50)[:, None, None]
TRUTH = LEVELS * np.ones((50, 40, 12))


@pytest.mark.parametrize("pattern", ["RM", "NM"])
def test_gaps_take_their_share_and_leave_the_rest(pattern):
    given = Damage(pattern, 60).apply(TRUTH)
    gaps = np.isnan(given)

    assert gaps.mean() == pytest.approx(0.6, abs=0.03)
    assert np.array_equal(gaps.any(axis=2), gaps.all(axis=2)) == (pattern == "NM")
    np.testing.assert_array_equal(given[~gaps], TRUTH[~gaps])


def test_outliers_are_uniform_within_each_detectors_reach():
    change = (with_outliers(TRUTH, 0.2) - TRUTH) / LEVELS

    assert np.mean(change != 0) == pytest.approx(0.2, abs=0.01)
    quantiles = np.quantile(change[change != 0], [0, 0.25, 0.5, 0.75, 1])
    np.testing.assert_allclose(quantiles, [-1, -0.5, 0, 0.5, 1], atol=0.05)


def test_outliers_are_clipped_at_zero():
    truth = TRUTH.copy()
    truth[:, :, :6] /= 100

    assert with_outliers(truth, 0.2).min() == 0


def test_more_outliers_add_to_fewer_on_the_same_gaps():
    clean, few, many = (Damage("NM", 60, percent).apply(TRUTH) for percent in (0, 5, 20))
    struck = np.abs(few - clean) > 0

    np.testing.assert_array_equal(np.isnan(many), np.isnan(clean))
    np.testing.assert_array_equal(many[struck], few[struck])
    assert 0 < struck.sum() < np.sum(np.abs(many - clean) > 0)


def test_only_hidden_readings_of_detectors_with_data_are_scored():
    truth = np.array([[[10, 20, 0, NAN, 4]], [[5, 5, 5, 5, 5]]])
    given = np.array([[[99, NAN, NAN, NAN, NAN]], [[NAN] * 5]])
    estimate = np.array([[[99, 22, 1, 7, -50]], [[NAN] * 5]])

    result = score(truth, given, estimate)

    assert result.rmse == pytest.approx(np.sqrt((2**2 + 1**2 + 4**2) / 3))
    assert result.mape == pytest.approx((10 + 100) / 2)


def test_a_method_cannot_skip_a_hidden_reading():
    given = np.array([[[1, NAN]]])
    with pytest.raises(DataError, match="no finite estimate"):
        score(np.ones((1, 1, 2)), given, given)


def test_a_tensor_is_cut_down_and_only_long_runs_of_zeros_become_gaps(tmp_path):
    values = np.ones((3, 3, 9))
    values[0, 2] = [0, 0, 1, 0, 0, 0, 1, 1, 1]
    np.savez(tmp_path / "town.npz", values=values)

    truth = Tensor("town", "Town", "count", first_detectors=1, last_days=1).load(tmp_path)

    np.testing.assert_array_equal(truth, [[[0, 0, 1, NAN, NAN, NAN, 1, 1, 1]]])
