"""A detector's measures inform each other, and their estimates agree."""

import numpy as np
import pytest

from pfnc_tasks.recovery.completion import complete_together
from pfnc_tasks.recovery.types import Axes, Locations
from tests.recovery.completion.test_contract import awkward
from tests.support.planted import rmse
from tests.support.road import hours, measures, road

pytestmark = pytest.mark.filterwarnings("error")
GAP = np.s_[:3, -1, hours(6, 22)]


def unsteady_road():
    """Each detector's traffic varies on its own, so that its neighbours say little of it."""
    truth, rng = road(detectors=6, days=10), np.random.default_rng(3)
    busy, fast = (rng.uniform(0.7, 1.3, (6, 10, 24)).repeat(4, axis=2) for _ in range(2))
    return {
        "count": truth["count"] * busy,
        "speed": truth["speed"] * fast,
        "occupancy": truth["occupancy"] * busy / fast,
    }


def without(readings, *lost):
    readings = {kind: values.copy() for kind, values in readings.items()}
    for kind in lost:
        readings[kind][GAP] = np.nan
    return readings


def completed(readings, raw=None):
    return dict(zip(readings, complete_together(measures(**readings), Axes(), raw), strict=True))


@pytest.mark.parametrize("kind", ["count", "speed", "occupancy"])
def test_one_lost_measure_follows_the_other_two(kind):
    truth = unsteady_road()
    given = without(truth, kind)
    result, alone, truth = completed(given)[kind], completed({kind: given[kind]})[kind], truth[kind]
    assert rmse(result.values[GAP], truth[GAP]) < 0.4 * rmse(alone.values[GAP], truth[GAP])
    assert 0.82 < ((result.lower <= truth) & (truth <= result.upper))[GAP].mean() < 0.98
    np.testing.assert_array_equal(result.values[3:], truth[3:])


def test_one_other_measure_helps_too():
    truth = {kind: values for kind, values in unsteady_road().items() if kind != "speed"}
    given = without(truth, "count")
    together, alone = completed(given), completed({"count": given["count"]})
    errors = [rmse(one["count"].values[GAP], truth["count"][GAP]) for one in (together, alone)]
    assert errors[0] < 0.9 * errors[1]


def test_a_fault_that_the_other_measures_share_is_not_brought_back():
    truth = road(detectors=6, days=10)
    raw = without(truth)
    raw["count"][GAP] /= 2
    raw["occupancy"][GAP] /= 2
    result = completed(without(raw, "count"), list(raw.values()))
    assert result["count"].values[GAP].sum() == pytest.approx(truth["count"][GAP].sum(), rel=0.05)


@pytest.mark.parametrize(
    "lost", [("count", "speed", "occupancy"), ("speed", "occupancy"), ("count", "speed"), ("speed",)]
)
def test_count_stays_proportional_to_speed_times_occupancy(lost):
    count, speed, occupancy = (one.values[GAP] for one in completed(without(unsteady_road(), *lost)).values())
    assert np.quantile(np.abs(speed * occupancy / (1.5 * count) - 1), 0.9) < 0.07


@pytest.mark.parametrize("seed", range(12))
def test_any_measures_give_finite_ordered_estimates_and_their_readings(seed):
    rng = np.random.default_rng(seed)
    values = np.resize(awkward(seed), (6, 9, 48))
    readings = {kind: np.where(rng.random(values.shape) < 0.1, np.nan, values) for kind in ("count", "speed")}
    readings["occupancy"] = np.minimum(values, 100)
    for tensor in readings.values():
        tensor[2] = tensor[1, -1, 10:30] = np.nan
    axes = Axes(locations=Locations(np.zeros(6, int), rng.integers(4, size=6) * 1.0, *np.full((2, 6), np.nan)))
    for given, result in zip(readings.values(), complete_together(measures(**readings), axes), strict=True):
        observed, known = ~np.isnan(given), ~np.isnan(result.values)
        np.testing.assert_array_equal(result.values[observed], given[observed])
        assert known[observed.any(axis=(1, 2))].all()
        assert ((result.lower <= result.values) & (result.values <= result.upper) & np.isfinite(result.upper))[
            known
        ].all()
