"""A change of level is weighed by the rest of its site, its lanes, the calendar and last year."""

from dataclasses import replace

import numpy as np
import pytest

from pfnc_tasks.core.kinds import bounds_of
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery import Measure
from pfnc_tasks.recovery.rounds import judge
from pfnc_tasks.recovery.types import History, Lanes
from pfnc_tasks.recovery.verdict.episodes import open_episodes
from tests.support.road import judged_at_night, night, road, with_history

SITES = [0, 0, 1, 1, 2, 2, 3, 3]
pytestmark = pytest.mark.filterwarnings("error", "ignore::pfnc_tasks.solver.ConvergenceWarning")


def two_way(days=59, seed=0, ratio=1.0):
    """The first detector carries `ratio` times as much as its other direction."""
    values = road(8, days, 24, seed)["count"]
    values[::2] *= values[1::2].mean(axis=(1, 2), keepdims=True) / values[::2].mean(axis=(1, 2), keepdims=True)
    values[0] *= ratio
    return values.round()


def times(values, where, factor):
    values = values.copy()
    values[where] = (values[where] * factor).round()
    return values


def today(values, detector=0, **given):
    """What became of most of the detector's busy hours on the last day."""
    found = judged_at_night(count=values, **given)["count"]
    codes, outcomes = found.codes[detector, -1, 7:20], found.outcomes[detector, -1, 7:20]
    return ["nothing", "event", "doubt", "replace"][np.bincount(outcomes).argmax()], np.bincount(codes).argmax()


@pytest.mark.parametrize(("days", "age"), [(59, 2), (59, 45), (300, 250), (700, 600)])
@pytest.mark.parametrize(("ratio", "factor"), [(1, 0.5), (1, 0.73), (0.5, 0.6), (1.7, 0.6)])
def test_a_direction_that_falls_alone_is_corrected_for_as_long_as_it_lasts(days, age, ratio, factor):
    truth = two_way(days, ratio=ratio)
    found = night(count=times(truth, np.s_[0, -age:], factor), sites=SITES)["count"]
    assert found.faulty[0, -1].all()
    assert not found.faulty[1:, -1].any()
    assert found.values[0, -1].sum() == pytest.approx(truth[0, -1].sum(), rel=0.05)
    assert [one.corrected_until for one in open_episodes(found.verdict)] == [None]


@pytest.mark.parametrize("factor", [0.55, 1.6])
@pytest.mark.parametrize("age", [1, 3, 20])
def test_a_whole_site_that_moves_is_traffic(factor, age):
    assert today(times(two_way(), np.s_[:2, -age:], factor), sites=SITES)[0] == "event"


def test_a_direction_is_not_blamed_for_the_others_rise():
    values = times(two_way(), np.s_[1, -20:], 1.8)
    assert today(values, 0, sites=SITES)[0] == "nothing"
    assert today(values, 1, sites=SITES) == ("replace", Reason.GAIN)


def test_a_rise_on_an_unbalanced_road_is_only_doubted():
    assert today(times(two_way(ratio=0.3), np.s_[0, -10:], 1.6), sites=SITES) == ("doubt", Reason.GAIN)


def test_the_end_of_a_detour_is_no_lost_lane():
    assert today(times(two_way(200), np.s_[0, 30:-10], 1.7), sites=SITES)[0] != "replace"


@pytest.mark.parametrize("since", [2, 10, 40])
def test_a_lane_that_was_always_lost_is_not_corrected_back_once_it_is_repaired(since):
    assert today(times(two_way(200), np.s_[0, :-since], 0.4), sites=SITES)[0] == "nothing"


@pytest.mark.parametrize("relapse", [1, 5])
def test_a_relapse_after_a_repair_is_caught_at_once(relapse):
    truth = two_way(200)
    values = times(times(truth, np.s_[0, :-20], 0.4), np.s_[0, -relapse:], 0.4)
    found = night(count=values, sites=SITES)["count"]
    assert found.values[0, -1].sum() == pytest.approx(truth[0, -1].sum(), rel=0.08)


def test_vehicles_that_one_direction_loses_to_another_road_stay_where_they_are():
    values = two_way()
    moved = (values[0, -5:] * 0.5).round()
    values[0, -5:] -= moved
    values[4, -5:] += moved
    assert [today(values, one, sites=SITES)[0] for one in (0, 4)] == ["event", "event"]


@pytest.mark.parametrize(("factors", "outcome"), [((1, 1, 0.25), "replace"), ((0.6, 0.6, 0.6), "event")])
def test_lanes_are_witnesses(factors, outcome):
    lanes = np.stack([road(8, 59, 24, seed)["count"] for seed in range(3)], axis=1)
    lanes[0] = lanes[0] * lanes[0].mean() / lanes[0].mean(axis=(1, 2), keepdims=True)
    lanes[0, :, -4:] *= np.array(factors)[:, None, None]
    (measure,), axes = with_history(count=lanes.round().sum(axis=1))
    given = Lanes(np.repeat(np.arange(8), 3), lanes.reshape(24, 59, 24)[:, -14:])
    with_lanes, without = (judge([one], axes).verdicts[0] for one in (replace(measure, lanes=given), measure))
    assert set(with_lanes.outcomes[0, -1]) == {{"event": 1, "replace": 3}[outcome]}
    assert with_lanes.outcomes[0, -1, 12] != without.outcomes[0, -1, 12]


@pytest.mark.parametrize(
    ("factor", "detectors", "outcome"), [(0.6, 8, "replace"), (0.78, 8, "doubt"), (1.8, 8, "doubt"), (0.5, 2, "doubt")]
)
def test_with_no_site_only_a_large_fall_is_replaced(factor, detectors, outcome):
    assert today(times(road(detectors, 59, 24)["count"], np.s_[0, -3:], factor)) == (outcome, Reason.GAIN)


def test_a_few_healthy_days_and_then_a_month_at_half_are_doubted():
    assert today(times(road(8, 40, 24)["count"], np.s_[0, 8:], 0.5)) == ("doubt", Reason.GAIN)


@pytest.mark.parametrize(("last_year", "outcome"), [(364, "event"), (372, "event"), (728, "event"), (250, "replace")])
def test_a_dip_that_came_in_the_same_weeks_before_is_a_season(last_year, outcome):
    values = times(road(8, 790, 24)["count"], np.s_[0, -10:], 0.6)
    assert today(times(values, np.s_[0, -10 - last_year : 25 - last_year], 0.6))[0] == outcome


def test_in_a_lockdown_a_detector_that_moves_otherwise_is_traffic():
    values = road(12, 100, 24)["count"]
    values[:, -20:] *= np.r_[0.2, np.linspace(0.42, 0.55, 11)][:, None, None]
    assert today(values.round())[0] == "event"


@pytest.mark.parametrize("where", ["id", "class"])
def test_vehicles_that_move_to_a_new_id_or_class_are_not_counted_twice(where):
    values = road(8, 59, 24)["count"]
    moved = np.full_like(values, np.nan)
    moved[0, -9:] = np.random.default_rng(0).binomial(values[0, -9:].astype(int), 0.45)
    values -= np.nan_to_num(moved)
    measures, axes = with_history(count=np.concatenate([values, moved[:1]]) if where == "id" else values)
    if where == "class":
        measures.append(Measure(moved[:, -14:], "count", bounds_of("count"), history=History(moved[:, :-14])))
    assert set(judge(measures, axes).verdicts[0].codes[0, -1]) == {Reason.EVENT}


HOLIDAYS = [-1, -22, -44, -72, -100]


def with_holidays():
    """Holidays are like Sundays, but the first detector, by a beach, is then twice as busy."""
    values = road(8, 122, 24)["count"]
    values[:, HOLIDAYS] = values[:, [4, 11, 18, 25, 32]] + np.random.default_rng(0).integers(0, 5, (8, 5, 24))
    return times(values, np.s_[0, HOLIDAYS], 1.3)


def test_a_holiday_is_estimated_like_the_detectors_earlier_ones():
    truth = with_holidays()
    values = times(truth, np.s_[0, -1], np.nan)
    errors = [
        night(count=values, holidays=days)["count"].values[0, -1].sum() / truth[0, -1].sum() for days in (HOLIDAYS, ())
    ]
    assert abs(errors[0] - 1) < 0.15
    assert abs(errors[0] - 1) < abs(errors[1] - 1)


def test_a_holiday_with_no_reading_at_all_is_no_working_day():
    truth = with_holidays()
    found = night(count=times(truth, np.s_[:, -1], np.nan), holidays=HOLIDAYS)["count"]
    assert found.values[1:, -1, 8].sum() < 2.5 * truth[1:, -1, 8].sum() < truth[1:, -2, 8].sum()


def test_a_fall_on_a_holiday_is_kept_but_a_dead_loop_is_not():
    assert today(times(with_holidays(), np.s_[1, -1], 0.5), 1, holidays=HOLIDAYS)[0] == "doubt"
    assert today(times(with_holidays(), np.s_[1, -1], 0), 1, holidays=HOLIDAYS) == ("replace", Reason.ZEROS)


@pytest.mark.parametrize(("factor", "trusted"), [(1.5, False), (1.35, True), (0.5, True)])
def test_a_gap_is_filled_at_the_level_that_stands(factor, trusted):
    truth, vouched = times(road(8, 59, 24)["count"], np.s_[0, -5:], factor), np.zeros((8, 59, 24), dtype=bool)
    vouched[0, -5] = trusted
    for gap in (np.s_[0, -1], np.s_[0, -1, 8:16]):
        found = night(count=times(truth, gap, np.nan), trusted=vouched)["count"]
        assert found.values[gap].sum() == pytest.approx(truth[gap].sum(), rel=0.06)


@pytest.mark.parametrize(("lost", "replaced"), [(slice(-40, None), True), (slice(-12), False), (slice(-3), False)])
def test_an_occupancy_shares_the_fate_of_its_lane(lost, replaced):
    truth, speed = two_way(70), road(8, 70, 24)["speed"]
    count = times(truth, np.s_[0, lost], 0.5)
    found = night(count=count, speed=speed, occupancy=1.5 * count / speed, sites=SITES)
    assert [set(found[kind].faulty[0, -1]) for kind in ("count", "occupancy", "speed")] == [
        {replaced},
        {replaced},
        {False},
    ]
    assert found["occupancy"].values[0, -1].sum() == pytest.approx((1.5 * truth / speed)[0, -1].sum(), rel=0.05)


def test_a_festival_is_an_event_but_a_change_of_unit_is_doubted():
    values = road(8, 59, 24)["count"]
    crowd = values.copy()
    crowd[0, -2:] += (6000 * np.exp(-(((np.arange(24) - 17) / 6) ** 2))).round()
    assert (today(crowd)[0], today(times(values, np.s_[0, -2:], 4))[0]) == ("event", "doubt")
