"""What `recover` promises, whatever the readings."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest

from pfnc_tasks import recover
from pfnc_tasks.core.kinds import KINDS, bounds_of
from pfnc_tasks.core.reasons import FAULTS, Reason
from pfnc_tasks.errors import DataError
from pfnc_tasks.recovery import recover_together
from tests.support.road import car_parks, hours, measures, road, slow_down

FIELDS = ("values", "faulty", "lower", "upper", "expected", "score", "codes")
every_case = pytest.mark.parametrize(("kind", "seed"), [*((kind, 1) for kind in KINDS), ("count", 2), ("speed", 3)])


@cache
def case(kind, seed):
    """The truth, the readings with gaps and faults, and their recovery."""
    rng = np.random.default_rng(seed)
    truth = car_parks(14, seed) if kind == "level" else road(8, 14, 48, seed)[kind]
    values, slots = truth.copy(), truth.shape[2]
    run = slice(slots // 3, 2 * slots // 3)
    values[0, -1, run], values[1, 5, run], values[2, 6, 7] = 0, values[1, 5, run.start - 1], -1
    values[3, -1, run] *= 1.8
    values += (rng.random(truth.shape) < 0.005) * truth.max() * 0.8
    values[(rng.random(truth.shape) < 0.15) | (rng.random((*truth.shape[:2], 1)) < 0.08)] = np.nan
    values.flags.writeable = False
    return truth, values, recover(values, kind=kind)


def rmse(estimate, truth):
    return np.sqrt(np.mean((estimate - truth) ** 2))


@every_case
def test_good_readings_come_back_bit_for_bit(kind, seed):
    _, values, result = case(kind, seed)
    good = ~np.isnan(values) & ~result.faulty
    assert good.mean() > 0.6
    for field in (result.values, result.lower, result.upper):
        assert field[good].tobytes() == values[good].tobytes()


@every_case
def test_estimates_are_finite_and_within_bounds(kind, seed):
    result, (low, high) = case(kind, seed)[2], bounds_of(kind)
    assert all(np.isfinite(getattr(result, field)).all() for field in FIELDS)
    assert (np.diff([np.full_like(result.values, low), result.lower, result.values, result.upper], axis=0) >= 0).all()
    assert result.upper.max() <= high


@every_case
def test_each_replaced_reading_has_a_reason_and_is_nearer_the_truth(kind, seed):
    truth, values, result = case(kind, seed)
    assert (result.faulty == np.isin(result.codes, FAULTS)).all()
    assert ((result.codes == Reason.GAP) == np.isnan(values)).all()
    faulty = result.faulty
    assert rmse(result.values[faulty], truth[faulty]) < 0.25 * rmse(values[faulty], truth[faulty])
    assert np.median(result.score[faulty]) > 4 > 1.5 > np.median(result.score[result.codes == Reason.NONE])


def test_results_repeat_also_in_threads_and_the_input_is_not_mutated():
    inputs = [case(kind, 1)[1].copy() for kind in KINDS[:2]]
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda values, kind: recover(values, kind=kind), inputs, KINDS))
    for kind, values, again in zip(KINDS[:2], inputs, results, strict=True):
        _, original, first = case(kind, 1)
        assert values.tobytes() == original.tobytes()
        assert all(getattr(again, field).tobytes() == getattr(first, field).tobytes() for field in FIELDS)


@pytest.mark.parametrize("kind", KINDS)
def test_the_order_of_detectors_hardly_matters(kind):
    truth, values, result = case(kind, 1)
    order = np.random.default_rng(0).permutation(len(values))
    shuffled = recover(values[order], kind=kind)
    assert np.mean(shuffled.faulty != result.faulty[order]) < 0.003
    assert rmse(shuffled.values, truth[order]) == pytest.approx(rmse(result.values, truth), rel=0.15)


@pytest.mark.parametrize(("kind", "unit"), [("count", 12), ("speed", 1 / 3.6), ("occupancy", 0.01), ("level", 1e9)])
def test_units_hardly_matter(kind, unit):
    truth, values, result = case(kind, 1)
    scaled = recover(values * unit, kind=kind)
    assert np.mean(scaled.faulty != result.faulty) < 0.001
    assert rmse(scaled.values / unit, truth) == pytest.approx(rmse(result.values, truth), rel=0.05)


@pytest.mark.parametrize("fault", ["noise", "huge noise", "stuck", "zeros"])
def test_a_detector_that_is_faulty_throughout_does_not_spoil_the_others(fault):
    truth, values, result = case("count", 1)
    noise = np.random.default_rng(0).uniform(0, 900, values[-1].shape)
    spoiled = values.copy()
    spoiled[-1] = {"noise": noise, "huge noise": noise * 1e4, "stuck": 255, "zeros": 0}[fault]
    after = recover(spoiled, kind="count")
    assert np.mean(after.faulty[:-1] != result.faulty[:-1]) < 0.003
    assert rmse(after.values[:-1], truth[:-1]) < 1.25 * rmse(result.values[:-1], truth[:-1])


def test_a_jam_keeps_its_readings_and_is_named():
    readings, where = road(4, 8, 48), (2, -1, hours(10, 13, 48))
    slow_down(readings, where, 0.3)
    _, speed, _ = recover_together(measures(**readings))
    assert (speed.values == readings["speed"]).all()
    assert set(speed.reason[where]) == {"event"}


@pytest.mark.parametrize("shape", [(1, 1, 48), (1, 9, 24), (5, 1, 24)])
def test_thin_data_is_filled(shape):
    values = road(*shape)["count"]
    values[0, 0, 10] = np.nan
    assert np.isfinite(recover(values, kind="count").values).all()


def test_no_reading_gives_no_estimate():
    result = recover(np.full((2, 3, 24), np.nan), kind="speed")
    assert np.isnan(result.values).all()
    assert not result.faulty.any()


def test_measures_on_different_grids_are_refused():
    with pytest.raises(DataError, match="different shapes"):
        recover_together(measures(count=np.ones((2, 3, 4)), speed=np.ones((2, 3, 5))))


def test_an_unknown_kind_is_refused():
    with pytest.raises(DataError, match="Unknown kind 'flow'"):
        recover(np.ones((2, 3, 4)), kind="flow")
