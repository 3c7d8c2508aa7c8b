"""What looks like a fault and is not."""

import numpy as np
import pytest

from pfnc_tasks.core.reasons import Reason
from tests.support.road import car_parks, demand, hours, judged, only, recovered, road, slow_down


def quiet_ramp(readings, peak, seed=1):
    """Make detector 0 one that counts `peak` vehicles at most. Returns where it counts none."""
    rng = np.random.default_rng(seed)
    count = readings["count"][0] = rng.poisson(peak * demand(*readings["count"].shape[1:]) ** 2)
    readings["occupancy"][0] = (1.5 * count / readings["speed"][0]).round(2)
    return readings["count"] == 0


@pytest.mark.parametrize("days", [1, 2, 12])
@pytest.mark.parametrize("peak", [0.3, 3, 60])
def test_true_zeros_at_night_and_on_a_quiet_ramp(peak, days):
    readings = road(days=days)
    quiet_ramp(readings, peak)
    assert not judged(count=readings["count"])["count"].faulty.any()


@pytest.mark.parametrize("witness", ["count", "occupancy"])
@pytest.mark.parametrize("speed", [np.nan, 0, 100])
def test_where_no_vehicle_passed_any_speed_is_no_fault_and_no_gap(speed, witness):
    readings = road()
    empty = quiet_ramp(readings, 20)
    readings["speed"][empty] = speed
    found = judged(speed=readings["speed"], **{witness: readings[witness]})["speed"]
    assert (found.codes[empty] == Reason.NONE).all()
    assert not found.informative[empty].any()
    assert not found.faulty.any()


def test_zero_speeds_every_night_are_no_fault_without_a_count_either():
    readings = road()
    readings["speed"][quiet_ramp(readings, 200)] = 0
    assert judged(speed=readings["speed"])["speed"].faulty[0].mean() < 0.005


def test_a_road_that_is_shut_every_sunday():
    values = road(days=28)["count"]
    values[0, 4::7] = 0
    assert not judged(count=values)["count"].faulty.any()


@pytest.mark.parametrize("quantile", [0.6, 0.985])
def test_a_full_car_park(quantile):
    values = car_parks()
    values[0, -1] *= 1.2
    values[0] = np.minimum(values[0], np.quantile(values[0], quantile))
    assert (values[0, -1] == values[0].max()).sum() > 5
    assert not judged(level=values)["level"].faulty.any()


def test_a_speed_that_sits_at_the_free_flow_value():
    values = road()["speed"]
    values[0] = np.minimum(values[0], np.quantile(values[0], 0.4))
    values[1, :, hours(0, 5)] = np.median(values[1])
    assert not judged(speed=values)["speed"].faulty.any()


@pytest.mark.parametrize("slots", [slice(50, 51), hours(10, 14), hours(19, 24)])
def test_an_abrupt_jam_at_one_detector_is_borne_out_by_its_occupancy(slots):
    readings, where = road(), (4, -1, slots)
    slow_down(readings, where, 0.4)
    found = recovered(**readings)
    assert only(found["speed"], where, Reason.EVENT)
    assert not any(one.faulty.any() for one in found.values())


@pytest.mark.parametrize("slots", [slice(50, 51), hours(10, 14), hours(19, 24)])
def test_an_abrupt_jam_is_borne_out_by_the_next_detectors(slots):
    values, where = road()["speed"], (slice(3, 7), -1, slots)
    values[where] *= 0.45
    found = recovered(speed=values)["speed"]
    assert only(found, where, Reason.EVENT)
    assert not found.faulty.any()


@pytest.mark.parametrize(("detectors", "days"), [(1, 1), (1, 9), (6, 9)])
def test_a_jam_that_builds_and_clears_needs_no_witness(detectors, days):
    values = road(detectors, days, slots=288)["speed"]
    depth = np.minimum(1, 3 * np.sin(np.linspace(0, np.pi, 36))) * np.random.default_rng(0).normal(0.65, 0.05, 36)
    values[0, -1, 120:156] *= 1 - depth
    found = recovered(speed=values)["speed"]
    assert (found.codes[0, -1, 126:150] == Reason.EVENT).all()
    assert not found.faulty.any()


@pytest.mark.parametrize("slots", [hours(10, 14), hours(15, 24)])
def test_a_closure_of_several_detectors(slots):
    readings, where = road(), (slice(3, 6), -1, slots)
    readings["count"][where] = readings["occupancy"][where] = 0
    readings["speed"][where] = np.nan
    found = judged(**readings)
    assert only(found["count"], where, Reason.EVENT)
    assert only(found["speed"], where, Reason.NONE, share=1)
    assert not any(one.faulty.any() for one in found.values())


def test_a_closure_that_drains_the_detectors_downstream():
    values = road()["count"]
    values[3, -1, hours(10, 14)] = 0
    values[4:7, -1, hours(10, 14)] *= 0.25
    found = recovered(count=values)["count"]
    assert only(found, np.s_[3:7, -1, hours(10, 14)], Reason.EVENT)
    assert not found.faulty.any()


def test_a_closure_that_lets_a_works_vehicle_through():
    values = road()["count"]
    values[3, -1, hours(10, 16)] = 0
    values[3, -1, [47, 55]] = 1, 2
    found = judged(count=values)["count"]
    assert only(found, np.s_[3, -1, hours(10, 16)], Reason.EVENT)
    assert not found.faulty.any()


def test_a_busy_day_at_several_car_parks():
    values = car_parks()
    values[:3, -1] *= 1.7
    found = recovered(level=values)["level"]
    assert only(found, np.s_[:3, -1, 6:14], Reason.EVENT)
    assert not found.faulty.any()


@pytest.mark.parametrize(("speed", "reason"), [(20, Reason.EVENT), (75, Reason.SPIKE)])
def test_a_slot_of_high_occupancy_is_real_if_traffic_crawled(speed, reason):
    readings = road(detectors=4)
    readings["occupancy"][2, -1, 50], readings["speed"][2, -1, 50:52] = 95, speed
    assert recovered(**readings)["occupancy"].codes[2, -1, 50] == reason


def test_a_wild_occupancy_beside_a_dip_in_speed_is_doubted_and_both_are_kept():
    readings = road(detectors=4)
    readings["occupancy"][2, -1, 50], readings["speed"][2, -1, 50] = 95, 60
    found = judged(**readings)
    assert found["occupancy"].codes[2, -1, 50] == Reason.SPIKE
    assert not any(one.faulty[2, -1, 50] for one in found.values())


def test_a_standstill():
    readings, where = road(), (4, -1, hours(10, 12))
    readings["count"][where], readings["speed"][where], readings["occupancy"][where] = 0, 0, 100
    for found in judged(**readings).values():
        assert only(found, where, Reason.EVENT, share=1)


@pytest.mark.parametrize("like", ["a Sunday", "half a weekday"])
def test_a_holiday(like):
    values = road(days=28)["count"]
    values[:, -1] = values[:, 4] if like == "a Sunday" else (values[:, -1] * 0.5).round()
    found = recovered(count=values)["count"]
    assert only(found, np.s_[:, -1, hours(7, 9)], Reason.EVENT)
    assert not found.faulty.any()


def test_a_trickle_may_give_the_same_small_count_three_times():
    values = road(slots=24, days=28)["count"] * 3 + np.random.default_rng(0).integers(0, 3, (10, 28, 24))
    values[0, -1, 9:14] = 102, 13, 13, 13, 337
    assert Reason.STUCK not in judged(count=values)["count"].codes[0, -1]
