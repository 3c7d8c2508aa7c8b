from pathlib import Path

import numpy as np
import pytest

from pfnc_tasks.onboarding.diagnostics import close_their_interval, implausible_hour, sentinels

TENSORS = Path(__file__).parents[3] / "shared" / "data" / "tensors"
WHOLE_DAYS = {
    "guangzhou_speed": "speed",
    "pemsd7_speed": "speed",
    "seattle_speed": "speed",
    "orange_flow": "count",
    "portland_flow": "count",
}


def real(name):
    if not TENSORS.is_dir():
        pytest.skip("the real data is absent")
    return np.load(TENSORS / f"{name}.npz")["values"].astype(float)


def by_hour(values):
    return np.nanmean(values.reshape(-1, 24, values.shape[-1] // 24), axis=(0, 2))


@pytest.mark.parametrize("sentinel", [-1, -99, 99, 255, 888, 65535])
def test_a_sentinel_is_found_even_among_real_values(sentinel):
    values = np.random.default_rng(0).integers(0, 400, 50_000).astype(float)
    assert sentinels(values) == {}
    values[::100] = sentinel
    assert list(sentinels(values)) == [sentinel]


def test_zeros_and_a_ceiling_are_no_sentinels():
    assert sentinels(np.random.default_rng(0).normal(40, 40, 10_000).clip(0, 100).round()) == {}


@pytest.mark.parametrize("name", [*WHOLE_DAYS, "birmingham_parking", "hangzhou_flow"])
def test_real_readings_have_no_sentinel(name):
    assert sentinels(real(name)[:, -7:].ravel()) == {}


@pytest.mark.filterwarnings("ignore:Mean of empty slice")
@pytest.mark.parametrize("name", WHOLE_DAYS)
def test_real_traffic_is_at_an_odd_hour_only_when_shifted(name):
    values, kind = real(name), WHOLE_DAYS[name]
    assert [implausible_hour(by_hour(values[:, day]), kind) for day in range(values.shape[1])] == [None] * values.shape[
        1
    ]
    assert implausible_hour(np.roll(by_hour(values), 8), kind) is not None


def test_daytime_readings_say_nothing_of_the_zone():
    assert implausible_hour(np.r_[np.full(8, np.nan), np.arange(16.0)], "count") is None


@pytest.mark.parametrize(("seconds", "closing"), [(0, False), (450, False), (840, True), (899, True)])
def test_stamps_at_the_very_end_close_their_interval(seconds, closing):
    assert close_their_interval(1000.0 * (np.arange(96) * 900 + seconds), 900_000) is closing
