"""Wrong dates, and readings that no road gives, however long they last and however many detectors share them."""

import numpy as np
import pytest

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.verdict.episodes import network_figure, open_episodes
from tests.support.road import LAST_DAY, hours, judged_at_night, night, road

pytestmark = pytest.mark.filterwarnings("error", "ignore::pfnc_tasks.solver.ConvergenceWarning")


@pytest.mark.parametrize("detectors", [3, 10])
@pytest.mark.parametrize("offset", [-10, -2, -1, 1, 3, 9])
def test_a_date_that_is_wrong_by_whole_days(offset, detectors):
    truth = road(detectors, 140, 24)["count"]
    values = truth[:, :120].copy()
    values[0, -40:] = truth[0, 80 - offset : 120 - offset]
    found, truth = night(count=values)["count"], truth[:, :120]
    assert (found.codes[0, -7:] == Reason.CLOCK).all()
    assert not (found.codes[1:] == Reason.CLOCK).any()
    assert np.abs(found.values[0, -7:] - truth[0, -7:]).sum() < 0.4 * np.abs(values[0, -7:] - truth[0, -7:]).sum()
    (episode,) = open_episodes(found.verdict)
    assert 33 <= (LAST_DAY - episode.since).days <= 45
    assert (episode.ruling.claim.figures["hours"] / 24 - offset) % 7 == 0


def test_a_date_that_has_been_put_right_is_left_alone():
    values = road(10, 120, 24)["count"]
    values[0, 40:-8] = values[0, 38:-10].copy()
    assert not judged_at_night(count=values)["count"].faulty[0, -3:].any()


def test_a_street_that_is_busy_at_weekends_has_no_wrong_date():
    values = road(10, 120, 24)["count"]
    values[0, 2::7, 19:] *= 4
    values[0, 3::7, 19:] *= 4
    values[0, 3::7, :4] *= 6
    assert not judged_at_night(count=values)["count"].faulty.any()


@pytest.mark.parametrize(("lag", "days"), [(-2, 2), (1, 1), (8, 5)])
def test_a_feed_that_changes_its_zone_is_reported_and_kept(lag, days):
    values = road(8, 59, 48)["count"]
    values[:, -days:] = np.roll(values.reshape(8, -1), 2 * lag, axis=1).reshape(values.shape)[:, -days:]
    found = night(count=values)["count"]
    assert (network_figure(found.verdict, "hours"), open_episodes(found.verdict)) == (lag, [])
    assert (found.codes[:, -1] == Reason.CLOCK).all()
    assert not found.faulty[:, -1].any()


@pytest.mark.parametrize("weeks", [3, 9, 16])
def test_weeks_of_chatter_are_not_learnt_as_normal(weeks):
    truth = road(8, 140, 96)["count"]
    values = truth.copy()
    values[0, -7 * weeks :] += np.random.default_rng(0).exponential(4 * truth[0].mean(), (7 * weeks, 96)).round()
    found = night(count=values)["count"]
    assert found.faulty[0, -1].mean() > 0.9
    assert found.values[0, -1].sum() == pytest.approx(truth[0, -1].sum(), rel=0.15)


def test_a_counter_that_is_cut_off_on_most_evenings():
    values, rng = road(8, 90, 24)["count"], np.random.default_rng(0)
    for day in [*np.flatnonzero(rng.random(90) < 0.75), -1]:
        values[0, day, rng.integers(17, 20) :] = 0
    assert (judged_at_night(count=values)["count"].codes[0, -1, 20:] > Reason.GAP).all()


def test_a_road_that_is_shut_every_evening_is_not_cut_off():
    values = road(1, 90, 24)["count"]
    values[0, :, 19:] = 0
    assert not judged_at_night(count=values)["count"].codes.any()


@pytest.mark.parametrize("days", [100, 400])
def test_zeros_are_never_published_however_old(days):
    values = road(8, 450, 24)["count"]
    values[0, -days:] = 0
    found = night(count=values)["count"]
    assert found.faulty[0, -1].all()
    assert not (found.values[0, -1, 7:20] == 0).any()


def test_a_detector_that_has_always_been_stuck_gives_no_basis():
    values = road(8, 59, 24)["count"]
    values[0] = 17
    found = night(count=values)["count"]
    assert found.faulty[0].all()
    assert np.isnan(found.values[0]).all()


@pytest.mark.parametrize("value", [9999, 65535, 2**32 - 1])
@pytest.mark.parametrize("slots", [slice(10, 11), slice(10, 13)])
def test_company_does_not_make_a_wild_count_traffic(value, slots):
    truth = road(6, 40, 24)["count"]
    values = truth.copy()
    values[:4, -1, slots] = value
    found = night(count=values)["count"]
    assert found.values[:4, -1, slots] == pytest.approx(truth[:4, -1, slots], rel=0.25)


def test_phantoms_at_night_are_not_believed():
    values = np.random.default_rng(0).poisson(road(8, 42)["count"] / 60).astype(float)
    values[:2, -1, hours(1, 4)] += np.random.default_rng(1).integers(100, 400, (2, 12))
    assert (night(count=values)["count"].codes[:2, -1, hours(1, 4)] > Reason.GAP).all()


def test_speeds_of_several_times_the_free_flow_are_not_believed_even_if_they_are_common():
    values, rng = road(6, 28)["speed"], np.random.default_rng(0)
    wild = (rng.random(values.shape) < 0.3) & (np.arange(96) < 20)
    values[wild] = rng.integers(200, 600, wild.sum())
    found = night(speed=values)["speed"]
    assert (found.codes[wild[:, -14:]] > Reason.GAP).all()
    assert found.values.max() < 280
