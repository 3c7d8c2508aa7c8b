import numpy as np
import pytest

from pfnc_tasks.errors import DataError
from pfnc_tasks.solver import checked_tensor, rtc_pfnc, tc_pfnc


@pytest.mark.parametrize("solve", [tc_pfnc, rtc_pfnc])
@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.ones((3, 4)), "three dimensions"),
        (np.ones((3, 0, 4)), "empty"),
        (np.full((2, 2, 2), "a"), "have the type"),
        (np.ones((2, 2, 2), complex), "have the type complex"),
        ([[[1, 2], [3]]], "not an array of numbers"),
    ],
)
def test_bad_readings_are_refused(solve, values, cause):
    with pytest.raises(DataError, match=cause):
        solve(values)


@pytest.mark.parametrize(
    ("name", "value"),
    [("rho", 0), ("rho", np.nan), ("rho", "1e-5"), ("lam", -1), ("lam", np.inf), ("max_iter", 0), ("max_iter", 2.5)],
)
def test_bad_settings_are_refused(name, value):
    with pytest.raises(DataError, match=f"{name} is .* leave it out"):
        rtc_pfnc(np.ones((2, 2, 2)), **{name: value})


@pytest.mark.parametrize("values", [[[[1, None]]], [[[1, np.inf]]], np.ma.array([[[1, 2]]], mask=[[[0, 1]]])])
def test_other_ways_to_write_a_gap(values):
    np.testing.assert_array_equal(checked_tensor(values), [[[1, np.nan]]])


def test_no_reading_gives_no_estimate():
    assert np.isnan(tc_pfnc(np.full((2, 3, 4), np.nan)).values).all()
