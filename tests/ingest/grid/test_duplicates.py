import numpy as np
import pytest

from pfnc_tasks.ingest.grid.duplicates import resolve_duplicates


@pytest.mark.parametrize("seed", range(20))
def test_settling_ignores_order_invents_nothing_and_counts_every_row(seed):
    rng = np.random.default_rng(seed)
    readings = np.sort(rng.integers(0, 15, 50))
    values = rng.choice([np.nan, 1, 2], (50, 2))
    starts = np.diff(readings, prepend=-1) != 0
    settled = resolve_duplicates(starts, values, [0, 1])
    shuffled = resolve_duplicates(starts, values[np.lexsort((rng.random(50), readings))], [0, 1])
    np.testing.assert_array_equal(settled.values, shuffled.values)
    assert settled.duplicates == shuffled.duplicates
    assert len(settled.values) + settled.duplicates + settled.conflicting.sum() == 50
    for kept, claims in zip(settled.values, np.split(values, np.flatnonzero(starts)[1:]), strict=True):
        for value, claimed in zip(kept, claims.T, strict=True):
            assert value in claimed or np.isnan(claimed).all()
