import numpy as np
import pytest

from pfnc_tasks.window.grouping import split


def corridors(count, size, seed=0):
    """Sketches of shuffled detectors that share a daily profile, and each one's corridor, whose jams it shares."""
    rng = np.random.default_rng(seed)
    corridor = rng.permutation(np.repeat(np.arange(count), size))
    jams = rng.exponential(3, (count, 10, 24))
    hourly = 60 + 10 * np.sin(np.arange(24) / 4) - jams[corridor] + rng.normal(0, 1, (len(corridor), 10, 24))
    hourly[rng.random(hourly.shape) < 0.1] = np.nan
    return hourly, corridor


def test_detectors_that_move_together_stay_together():
    hourly, corridor = corridors(6, 10)
    groups = split(hourly, 20)

    assert [np.unique(corridor[group], return_counts=True)[1].tolist() for group in groups] == [[10, 10]] * 3
    assert all(map(np.array_equal, groups, split(hourly.copy(), 20)))


@pytest.mark.parametrize("size", [2, 7, 59, 60])
def test_every_detector_is_in_one_group_within_the_size(size):
    hourly, _ = corridors(3, 20)
    hourly[:5], hourly[5:10] = np.nan, 3.0
    groups = split(hourly, size)

    assert sorted(np.concatenate(groups)) == list(range(60))
    assert max(map(len, groups)) <= size


@pytest.mark.parametrize("size", [2, 3, 7, 59])
def test_a_unit_is_never_parted(size):
    hourly, _ = corridors(3, 20)
    units = np.arange(60) // 3
    groups = split(hourly, size, units=units)

    assert sorted(np.concatenate(groups)) == list(range(60))
    assert sum(len(np.unique(units[group])) for group in groups) == 20
    assert max(map(len, groups)) <= max(size, 3)
