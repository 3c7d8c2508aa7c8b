"""Each kind of fault is found and named, also where the window ends."""

import numpy as np
import pytest

from pfnc_tasks.core.kinds import Bounds
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery import Measure
from pfnc_tasks.recovery.rounds import judge
from tests.support.road import SLOTS, car_parks, hours, judged, only, road

RUNS = {
    "stuck": (Reason.STUCK, lambda series, run: series[run.start - 1]),
    "zeros": (Reason.ZEROS, lambda series, run: 0),
    "half": (Reason.GAIN, lambda series, run: series[run] * 0.5),
    "double": (Reason.GAIN, lambda series, run: series[run] * 1.8),
}
END = 12 * SLOTS
TIMES = {
    "midweek": slice(7 * SLOTS + 36, 7 * SLOTS + 64),
    "across midnight": slice(END - SLOTS - 28, END - SLOTS + 40),
    "last evening": slice(END - 36, END),
    "last day": slice(END - SLOTS, END),
    "last three days": slice(END - 3 * SLOTS + 40, END),
}


@pytest.mark.parametrize("seed", range(2))
def test_a_healthy_road_has_no_fault_and_hardly_an_event(seed):
    for found in judged(**road(seed=seed)).values():
        assert not found.faulty.any()
        assert np.mean(found.codes == Reason.EVENT) < 0.002


@pytest.mark.parametrize(
    ("kind", "time"), [*(("count", time) for time in TIMES), ("speed", "across midnight"), ("speed", "last evening")]
)
@pytest.mark.parametrize("fault", RUNS)
def test_a_run_is_found(fault, time, kind):
    values, run, (reason, reading) = road()[kind], TIMES[time], RUNS[fault]
    series = values[3].ravel()
    series[run] = reading(series, run)
    where = np.zeros(values.shape, dtype=bool)
    where[3].ravel()[run] = True
    # By night a count's gain is a few vehicles, and may go unseen.
    assert only(judged(**{kind: values})[kind], where, reason, share=0.7 if reason == Reason.GAIN else 0.95)


@pytest.mark.parametrize("gain", [0.5, 1.8])
def test_a_gain_that_began_over_a_week_ago(gain):
    values = road(days=21, slots=48)["count"]
    values[3, -8:] *= gain
    assert only(judged(count=values)["count"], np.s_[3, -8:], Reason.GAIN, share=0.8)


@pytest.mark.parametrize("fault", RUNS)
def test_a_run_is_followed_through_gaps(fault):
    values, run, (reason, reading) = road()["count"], TIMES["midweek"], RUNS[fault]
    series = values[3].ravel()
    series[run] = reading(series, run)
    values[np.random.default_rng(1).random(values.shape) < 0.3] = np.nan
    where = np.zeros(values.shape, dtype=bool)
    where[3].ravel()[run] = True
    assert only(judged(count=values)["count"], where & ~np.isnan(values), reason, share=0.8)


@pytest.mark.parametrize("slot", [0, 50, SLOTS - 1])
@pytest.mark.parametrize(("kind", "change"), [("count", 500), ("speed", 60), ("speed", -70), ("occupancy", 30)])
def test_a_lone_spike_on_the_last_day(kind, change, slot):
    values = road()[kind]
    values[2, -1, slot] += change
    assert only(judged(**{kind: values})[kind], (2, -1, slot), Reason.SPIKE)


def test_a_spike_in_a_car_park_as_it_opens():
    values = car_parks()
    values[1, -1, 0] += values[1].max() * 0.6
    assert only(judged(level=values)["level"], (1, -1, 0), Reason.SPIKE)


def test_readings_beyond_the_bounds():
    values = road()["speed"]
    values[0, 0, :4] = -1, 255, np.inf, -np.inf
    (found,) = judge([Measure(values, "speed", Bounds(0, 200))]).verdicts
    assert only(found, np.s_[0, 0, :4], Reason.OUT_OF_RANGE, share=1)


@pytest.mark.parametrize("kind", ["count", "speed", "occupancy"])
@pytest.mark.parametrize("slots", [slice(50, 51), hours(10, 15)])
def test_a_zero_that_the_other_measures_contradict(kind, slots):
    readings = road()
    readings[kind][4, -1, slots] = 0
    for name, found in judged(**readings).items():
        assert only(found, (4, -1, slots), Reason.INCONSISTENT, share=1) if name == kind else not found.faulty.any()


def test_a_speed_that_drifts_away_while_count_and_occupancy_do_not():
    readings = road()
    readings["speed"][4, -1, hours(6, 20)] *= 1 - 0.7 * np.sin(np.linspace(0, np.pi, 56))
    found = judged(**readings)
    assert found["speed"].faulty[4, -1, hours(11, 15)].all()
    assert not found["count"].faulty.any()
    assert not found["occupancy"].faulty.any()


def test_a_lost_lane_lowers_count_and_occupancy_together():
    readings, where = road(), (4, -1, hours(9, 24))
    readings["count"][where] *= 0.5
    readings["occupancy"][where] *= 0.5
    found = judged(**readings)
    assert only(found["count"], where, Reason.GAIN, share=0.8)
    assert only(found["occupancy"], where, Reason.GAIN, share=0.8)
    assert not found["speed"].faulty.any()


@pytest.mark.parametrize(("slots", "reason"), [(hours(9, 15), Reason.ZEROS), (slice(56, 57), Reason.SPIKE)])
def test_behind_a_false_zero_count_an_absent_speed_is_a_gap(slots, reason):
    readings, where = road(), (4, -1, slots)
    readings["count"][where] = readings["occupancy"][where] = 0
    readings["speed"][where] = np.nan
    found = judged(**readings)
    assert only(found["count"], where, reason, share=1)
    assert only(found["occupancy"], where, reason, share=1)
    assert only(found["speed"], where, Reason.GAP, share=1)


def test_a_loop_that_is_stuck_on_is_no_standstill():
    readings, where = road(), (4, -1, hours(8, 24))
    readings["count"][where], readings["speed"][where], readings["occupancy"][where] = 0, np.nan, 100
    found = judged(**readings)
    assert only(found["count"], where, Reason.ZEROS)
    assert only(found["occupancy"], where, Reason.STUCK)


def test_zeros_from_the_whole_network_are_the_feeds_fault():
    values = road()["count"]
    values[:, -1, hours(9, 14)] = 0
    assert only(judged(count=values)["count"], np.s_[:, -1, hours(9, 14)], Reason.ZEROS, share=1)


def test_trusted_readings_are_never_faulty():
    readings = road()
    count = readings["count"]
    count[0, -1, 40], count[1, -1, 30:60], count[2, -1, 30:60], count[3, -1, 40] = 9000, 0, 123, -5
    count[4, -1, 30:60] *= 0.5
    trusted = np.zeros(count.shape, dtype=bool)
    trusted[:, -1] = True
    for trust, share in ((None, 1), (trusted, 0)):
        both = [Measure(count, "count", Bounds(0, 5000), trust), Measure(readings["speed"], "speed", Bounds(0, 200))]
        found, _ = judge(both).verdicts
        assert found.faulty[:5, -1, 40].mean() == share
    assert not found.faulty.any()
    assert not found.informative[3, -1, 40]
