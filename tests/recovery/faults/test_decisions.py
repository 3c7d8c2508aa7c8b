"""A person has the last word."""

import numpy as np
import pytest

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.verdict.episodes import open_episodes
from tests.support.road import LAST_DAY, judged_at_night, night, road


def marked(values, days):
    cells = np.zeros(values.shape, dtype=bool)
    cells[0, days] = True
    return cells


def changed(factor, age, days=100):
    truth = road(8, days, 24)["count"]
    values = truth.copy()
    values[0, -age:] = (values[0, -age:] * factor).round()
    return truth, values


@pytest.mark.parametrize("factor", [0, 0.05, 0.5, 2])
def test_a_declared_event_keeps_any_change_of_level(factor):
    _, values = changed(factor, 20)
    found = judged_at_night(count=values, event=marked(values, slice(-20, None)))["count"]
    assert set(found.codes[0, :, 6:].ravel()) == {Reason.EVENT}


def test_a_stuck_or_wild_value_is_still_caught_during_an_event():
    _, values = changed(0.5, 5)
    values[0, -1, 3:12], values[0, -1, 15] = 77, 65535
    found = judged_at_night(count=values, event=marked(values, slice(-5, None)))["count"]
    assert np.flatnonzero(found.faulty[0, -1]).tolist() == [*range(4, 12), 15]


def test_a_long_event_is_not_learnt_as_normal():
    values = road(8, 300, 24)["count"]
    values[0, 40:-3] = (values[0, 40:-3] * 1.8).round()
    assert not judged_at_night(count=values, event=marked(values, slice(40, -3)))["count"].codes[0, -3:].any()


@pytest.mark.parametrize(("mark", "factor"), [("event", 0.5), ("event", 0), ("trusted", 0)])
def test_what_outlasts_the_accepted_days_is_dated_from_their_end(mark, factor):
    _, values = changed(factor, 10)
    (episode,) = open_episodes(judged_at_night(count=values, **{mark: marked(values, slice(-10, -2))})["count"])
    assert (LAST_DAY - episode.since).days == 1


@pytest.mark.parametrize(("factor", "age", "days"), [(1.6, 5, 100), (0.78, 30, 100), (1.6, 200, 300), (0.6, 450, 550)])
def test_a_confirmed_fault_is_corrected_for_as_long_as_it_lasts(factor, age, days):
    truth, values = changed(factor, age, days)
    assert not judged_at_night(count=values)["count"].faulty[0, -1].any()
    found = night(count=values, confirmed=marked(values, -age + 2))["count"]
    assert found.faulty[0, -1].all()
    assert found.values[0, -1].sum() == pytest.approx(truth[0, -1].sum(), rel=0.06)


def test_confirming_one_fault_says_nothing_of_the_next():
    _, values = changed(1.6, 5)
    values[0, -40:-30] = (values[0, -40:-30] * 1.6).round()
    found = judged_at_night(count=values, confirmed=marked(values, -39))["count"]
    assert (set(found.codes[0, -1]), found.faulty[0].any()) == ({Reason.GAIN}, False)
