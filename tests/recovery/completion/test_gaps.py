import numpy as np
import pytest

from pfnc_tasks.recovery.completion import gap_kinds, readings_to_hide


def gaps():
    missing = np.zeros((30, 14, 48), dtype=bool)
    missing[2, 3, 10:17] = missing[4, 5] = missing[:, 8, 30:35] = True
    return missing


def test_each_gap_has_one_kind():
    kinds = gap_kinds(gaps())
    assert {kind: cells.sum() for kind, cells in kinds.items()} == {"short": 7, "day": 48, "network": 150}
    np.testing.assert_array_equal(sum(kinds.values()), gaps())


def test_one_detector_is_no_network():
    assert {kind: cells.sum() for kind, cells in gap_kinds(gaps()[2:3]).items()} == {
        "short": 12,
        "day": 0,
        "network": 0,
    }


def test_hidden_readings_copy_the_real_gaps():
    hidden = readings_to_hide(gaps())
    assert sum([gaps(), *hidden.values()], start=0).max() == 1
    assert np.flatnonzero(hidden["short"].any(axis=(0, 1))).tolist() == list(range(10, 17))
    assert np.flatnonzero(hidden["network"].any(axis=(0, 1))).tolist() == list(range(30, 35))
    for kind, cells in gap_kinds(gaps() | hidden["day"]).items():
        assert (cells & hidden["day"]).any() == (kind == "day")
    assert gap_kinds(gaps() | hidden["day"] | hidden["network"])["network"][hidden["network"]].all()


def test_an_outage_on_the_only_day_is_copied_to_another_hour():
    missing = np.zeros((5, 1, 96), dtype=bool)
    missing[..., 40:52] = True
    assert readings_to_hide(missing)["network"].any(axis=0).sum() >= 10


def test_only_the_given_days_lose_readings():
    for cells in readings_to_hide(gaps(), days=[13]).values():
        assert np.flatnonzero(cells.any(axis=(0, 2))).tolist() == [13]


def test_the_seed_decides():
    first, again, other = (readings_to_hide(gaps(), seed=seed)["short"] for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


@pytest.mark.parametrize("seed", range(20))
def test_every_detector_keeps_a_reading(seed):
    rng = np.random.default_rng(seed)
    missing = rng.random(rng.integers(1, 5, 3)) < rng.random()
    left = ~missing & ~np.any(list(readings_to_hide(missing).values()), axis=0)
    np.testing.assert_array_equal(left.any(axis=(1, 2)), (~missing).any(axis=(1, 2)))
