import numpy as np
import pytest

from pfnc_tasks.ingest.grid.cadence import measure_cadences, parts_of_slot, plausible_cadences

FIVE_MINUTES = 300_000


@pytest.mark.parametrize("seed", range(20))
def test_the_parts_of_a_slot_are_found_through_gaps_jitter_copies_and_disorder(seed):
    rng = np.random.default_rng(seed)
    parts = rng.choice([1, 2, 5, 10, 15], size=4)
    series, instants = [], []
    for number, step in enumerate(FIVE_MINUTES // parts):
        ticks = np.flatnonzero(rng.random(86_400_000 // step) > rng.uniform(0, 0.4))
        times = ticks * step + rng.integers(-step // 10, step // 10, len(ticks))
        instants += [*times, *times[::9]]
        series += [number] * (len(instants) - len(series))
    order = rng.permutation(len(series))
    cadences = plausible_cadences(np.array(series)[order], np.array(instants)[order], 4, FIVE_MINUTES)
    assert parts_of_slot(cadences, FIVE_MINUTES).tolist() == parts.tolist()


def test_a_series_with_too_few_readings_is_taken_to_be_like_the_others():
    series, instants = np.array([0] * 20 + [1] * 2), np.r_[np.arange(20) * 30_000, 0, FIVE_MINUTES]
    cadences = measure_cadences(series, instants, 2)
    assert np.isnan(cadences[1])
    assert parts_of_slot(cadences, FIVE_MINUTES).tolist() == [10, 10]
