"""Estimates beat the simple ways to fill a gap, and intervals mean what they say."""

from functools import cache

import numpy as np
import pytest

from pfnc_tasks.core.kinds import bounds_of
from pfnc_tasks.onboarding.demo.scenario import demo_scenario
from pfnc_tasks.recovery.completion import complete
from pfnc_tasks.solver import tc_pfnc
from pfnc_tasks.solver.start import first_guess
from tests.support.planted import rmse, with_gaps
from tests.support.road import demand, hours, road

SLOTS = 48
TRUTH = road(detectors=16, days=21, slots=SLOTS)["count"]
each_kind = pytest.mark.parametrize("kind", ["short", "day", "network"])


def completed(values, period=7):
    return complete(values, "count", bounds_of("count"), period=period)


@cache
def case(kind):
    values = with_gaps(TRUTH, kind, 0.25)
    return values, np.isnan(values), completed(values)


def coverage(result, truth, where):
    return ((result.lower <= truth) & (truth <= result.upper))[where].mean()


@each_kind
def test_a_purely_low_rank_road_loses_little_to_plain_pfnc_and_beats_the_profile(kind):
    values, missing, result = case(kind)
    error = rmse(result.values, TRUTH, missing)
    assert error < 0.7 * rmse(first_guess(values, ~missing), TRUTH, missing)
    assert error < 1.05 * rmse(tc_pfnc(values).values, TRUTH, missing)


@each_kind
def test_intervals_hold_nine_truths_in_ten_and_narrow_at_night(kind):
    _, missing, result = case(kind)
    assert 0.85 < coverage(result, TRUTH, missing) < 0.95
    width = np.where(missing, result.upper - result.lower, np.nan)
    assert np.nanmean(width[..., hours(0, 4, SLOTS)]) < 0.5 * np.nanmean(width[..., hours(15, 19, SLOTS)])


@each_kind
def test_the_held_out_error_foretells_the_real_one(kind):
    _, missing, result = case(kind)
    assert result.held_out[kind].rmse == pytest.approx(rmse(result.values, TRUTH, missing), rel=0.25)


def test_a_slow_drift_that_no_neighbour_shares_is_followed():
    drift = np.random.default_rng(2).normal(0, 1, (8, 10, SLOTS)).cumsum(axis=2).cumsum(axis=2) + 1000
    values = with_gaps(drift, "short", 0.2)
    missing = np.isnan(values)
    assert rmse(completed(values).values, drift, missing) < rmse(tc_pfnc(values).values, drift, missing)


def test_expected_is_no_copy_of_the_reading():
    values = TRUTH.copy()
    values[5, -1, 20] += 200
    expected = completed(values).expected
    assert abs(expected[5, -1, 20] - TRUTH[5, -1, 20]) < 50
    assert rmse(expected, TRUTH) == pytest.approx(np.sqrt(TRUTH.mean()), rel=0.3)  # the counts' own noise


@pytest.mark.parametrize(("days", "period"), [(18, 7), (18, None), (20, 7), (11, 7)])
@pytest.mark.parametrize("slots_seen", [0, 3])
def test_a_silent_last_day_follows_the_weekly_pattern(days, period, slots_seen):
    truth = TRUTH[:8, :days]
    values = truth.copy()
    values[:, -1, slots_seen:] = np.nan
    result = completed(values, period)
    shape = demand(days, SLOTS)[-1]
    assert rmse(result.values[:, -1].mean(axis=0), shape * 650) < 0.2 * 650 * shape.mean()
    assert np.corrcoef(result.values[:, -1].mean(axis=0), shape)[0, 1] > 0.99
    assert coverage(result, truth, np.isnan(values)) > 0.75


def test_a_detector_silent_on_a_holiday_follows_its_neighbours():
    truth = TRUTH.copy()
    truth[:, -1] = 0.8 * TRUTH[:, 3]  # a quiet Saturday
    values = truth.copy()
    values[3, -1] = np.nan
    missing = np.isnan(values)
    assert rmse(completed(values).values, truth, missing) < 0.15 * truth[missing].mean()


@pytest.mark.parametrize("unit", [1e-150, 12.0])
def test_units_change_nothing(unit):
    values, missing, result = case("short")
    other = completed(values * unit)
    assert rmse(other.values / unit, result.values, missing) < 0.02 * rmse(result.values, TRUTH, missing)
    assert other.held_out["short"].mae / unit == pytest.approx(result.held_out["short"].mae, rel=0.01)


@each_kind
def test_the_order_of_detectors_changes_little(kind):
    values, missing, result = case(kind)
    error = rmse(completed(values[::-1]).values[::-1], TRUTH, missing)
    assert error == pytest.approx(rmse(result.values, TRUTH, missing), rel=0.03)


def test_a_gap_between_two_jammed_detectors_is_no_free_flow():
    scenario = demo_scenario()
    speeds = np.where(scenario.planted["speed"] > 0, np.nan, scenario.reported.measures["speed"])
    queued = np.isnan(speeds) & (scenario.truth.measures["speed"] < 10)

    assert queued.sum() > 5
    assert np.median(complete(speeds, "speed", bounds_of("speed"), period=7).values[queued]) < 45
