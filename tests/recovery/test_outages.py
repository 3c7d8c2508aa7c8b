"""A detector that has been silent for days or months."""

from functools import cache

import numpy as np
import pytest

from tests.support.planted import rmse
from tests.support.road import night, road

TRUTH = road(detectors=12, days=120, slots=48)["count"]
SILENT = slice(3)


@cache
def after(days):
    count = TRUTH.copy()
    count[SILENT, -days:] = np.nan
    return night(count=count)["count"]


@pytest.mark.parametrize("days", [2, 10, 60])
def test_estimates_come_close_to_the_noise_and_intervals_hold(days):
    result, truth = after(days), TRUTH[SILENT, -2:]
    assert rmse(result.values[SILENT, -2:], truth) < 1.35 * np.sqrt(truth.mean())
    assert ((result.lower[SILENT, -2:] <= truth) & (truth <= result.upper[SILENT, -2:])).mean() > 0.8
    assert set(result.reason[SILENT, -1].ravel()) == {"gap"}


def test_intervals_widen_with_age():
    widths = [(after(days).upper - after(days).lower)[SILENT, -1].mean() for days in (2, 20, 60)]
    assert widths[0] < widths[1] < widths[2]


def test_the_level_of_the_last_days_before_the_silence_is_kept():
    truth = TRUTH.copy()
    truth[0, -40:] *= 1.08
    count = truth.copy()
    count[0, -20:] = np.nan
    assert night(count=count)["count"].values[0, -1].sum() == pytest.approx(truth[0, -1].sum(), rel=0.025)
