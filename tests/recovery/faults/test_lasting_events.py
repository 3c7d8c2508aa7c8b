"""Real traffic that departs from a detector's history for hours or days."""

import numpy as np
import pytest

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.types import Locations
from pfnc_tasks.recovery.verdict.episodes import network_figure
from tests.support.road import hours, judged_at_night, night, road, slow_down

DAYS = 59  # the last is a Friday


def divert(values, share, start, to=(1,)):
    flat = values.reshape(len(values), -1)
    moved = (flat[0, start:] * share / len(to)).round()
    flat[0, start:] -= moved * len(to)
    flat[list(to), start:] += moved


@pytest.mark.parametrize(
    ("share", "start", "to"),
    [(0.5, -14, (1,)), (0.9, -60, (1,)), (1, -48, (1,)), (0.8, -40, (1, 2)), (0.5, -480, (1,))],
)
def test_vehicles_that_turn_up_elsewhere_stay_at_both_ends(share, start, to):
    values = road(8, DAYS, 24)["count"]
    divert(values, share, start, to)
    found = judged_at_night(count=values)["count"]
    assert not found.faulty[:, -1].any()
    assert (found.codes[[0, *to], -1, 10:] == Reason.EVENT).all()


def test_a_fall_and_a_rise_that_began_days_apart_are_two_faults():
    values = road(8, DAYS, 24)["count"]
    values[1, -2:] += (values[0, -2:] * 0.5).round()
    values[0, -6:] = (values[0, -6:] * 0.5).round()
    found = judged_at_night(count=values)["count"]
    assert (found.codes[:2, -1] == Reason.GAIN).all()
    assert found.faulty[0, -1].all()


def test_vehicles_do_not_turn_up_in_another_town():
    values = road(8, DAYS, 24)["count"]
    divert(values, 0.5, -48)
    far = Locations(np.full(8, -1), np.full(8, np.nan), 50 + np.arange(8.0), np.full(8, 7.0))
    assert judged_at_night(count=values, locations=far)["count"].faulty[0, -1].all()


@pytest.mark.parametrize("when", [slice(9, 19), slice(12, 24), slice(0, 24)])
def test_a_closure_that_one_detector_sees(when):
    readings = road(8, DAYS, 24)
    readings["count"][0, -1, when] = np.ceil(readings["count"][0, -1, when] * 0.08)
    readings["occupancy"][0, -1, when] *= 0.08
    for found in judged_at_night(count=readings["count"], occupancy=readings["occupancy"]).values():
        assert not found.faulty[0, -1].any()
        assert (found.codes[0, -1, when][5:-1] == Reason.EVENT).all()
    assert not judged_at_night(count=readings["count"])["count"].faulty[0, -1].any()


def test_a_weekend_of_roadworks_that_occupancy_bears_out_is_kept():
    readings = road(8, DAYS, 24)
    for values in (readings["count"], readings["occupancy"]):
        values[0].ravel()[-56:] *= 0.08
    for found in judged_at_night(**readings).values():
        assert not found.faulty[0, -3:].any()


def test_a_first_evening_of_trickle_is_doubted_and_kept():
    values = road(8, DAYS, 24)["count"]
    values[0, -1, 12:] = np.ceil(values[0, -1, 12:] * 0.05)
    found = judged_at_night(count=values)["count"]
    assert (found.codes[0, -1, 12:] == Reason.NEARLY_DEAD).all()
    assert not found.faulty[0, -1].any()


@pytest.mark.parametrize("days", [1, 4])
def test_snow_with_some_paths_empty(days):
    values, rng = road(10, DAYS, 24)["count"], np.random.default_rng(0)
    values[:, -days:] = rng.poisson(values[:, -days:] * rng.uniform(0.1, 0.35, (10, 1, 1)) * rng.uniform(0.6, 1.4, 24))
    values[:2, -days:] = 0
    found = night(count=values)["count"]
    assert not found.faulty[:, -days:].any()
    assert (found.codes[:2, -1, 7:20] == Reason.EVENT).all()
    assert (found.codes[:, -1, 7:20] == Reason.EVENT).mean() > 0.75
    assert network_figure(found.verdict, "factor") is None


def test_a_detector_that_was_dead_before_the_snow_still_is():
    values = road(10, DAYS, 24)["count"]
    values[:, -1] = (values[:, -1] * np.linspace(0.25, 0.45, 10)[:, None]).round()
    values[0, -5:] = 0
    assert judged_at_night(count=values)["count"].faulty[0, -1].all()


@pytest.mark.parametrize("every", [100, 3])
def test_a_crowd_is_kept_and_is_an_event_unless_it_is_usual(every):
    values = road(8, DAYS, 96)["count"]
    values[0, ::-every, hours(20, 23)] += (500 * np.sin(np.linspace(0.1, 3, 12))).round()
    found = night(count=values)["count"]
    assert not found.faulty[0, -1].any()
    assert (found.codes[0, -1, hours(21, 22)] == (Reason.EVENT if every == 100 else Reason.NONE)).all()


@pytest.mark.parametrize("measures", [("speed",), ("count", "speed", "occupancy")])
def test_roadworks_that_slow_traffic_for_a_week(measures):
    readings = road(8, DAYS, 24)
    slow_down(readings, (0, slice(-7, None)), 0.6)
    for found in judged_at_night(**{kind: readings[kind] for kind in measures}).values():
        assert not found.faulty[0, -1].any()


@pytest.mark.parametrize("start", [-18 * 4, -8 * 4, -60 * 4])
def test_an_occupancy_that_moves_with_a_diversion_stays_too(start):
    readings = road(8, DAYS, 96)
    before = readings["count"].copy()
    divert(readings["count"], 0.4, start)
    readings["occupancy"] *= readings["count"] / before
    assert not any(found.faulty[:2, -1].any() for found in judged_at_night(**readings).values())
