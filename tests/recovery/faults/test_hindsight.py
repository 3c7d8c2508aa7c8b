"""With the days after the window, faults get their true start, and doubts are settled."""

import numpy as np
import pytest

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.verdict.episodes import open_episodes
from tests.support.road import night, road

LATER, DAYS = 200, 300
END = DAYS - LATER  # of the window
pytestmark = pytest.mark.filterwarnings("error", "ignore::pfnc_tasks.solver.ConvergenceWarning")


def editions(values, **given):
    """The night's recovery and the final one, of the same window."""
    return night(count=values[:, :END], **given)["count"], night(count=values, later=LATER, **given)["count"]


def test_a_lane_that_faded_before_it_failed_is_corrected_from_its_first_day():
    truth = road(8, DAYS, 24)["count"]
    values = truth.copy()
    values[0, END - 3 : END] *= 0.82
    values[0, END : END + 12] *= 0.5
    provisional, final = editions(values.round())
    assert not provisional.faulty[0].any()
    assert final.faulty[0].all(axis=1).tolist() == [False] * 11 + [True] * 3
    assert final.values[0, -3:].sum() == pytest.approx(truth[0, END - 3 : END].sum(), rel=0.04)
    assert [len(open_episodes(final.verdict, day)) for day in (-4, -3, -1)] == [0, 1, 1]


def test_a_lane_that_was_lost_when_the_record_began_shows_once_it_is_repaired():
    truth = road(8, DAYS, 24)["count"]
    truth[0] = (truth[0] * truth[1].mean() / truth[0].mean()).round()
    values = truth.copy()
    values[0, : END + 150] = (values[0, : END + 150] * 0.45).round()
    provisional, final = editions(values, sites=[0, 0, 1, 1, 2, 2, 3, 3])
    assert not provisional.faulty.any()
    assert final.values[0].sum() == pytest.approx(truth[0, END - 14 : END].sum(), rel=0.04)


@pytest.mark.parametrize("factor", [0.55, 1.7])
def test_a_later_change_with_no_witness_does_not_rewrite_the_past(factor):
    values = road(8, DAYS, 24)["count"]
    values[0, END + 5 :] = (values[0, END + 5 :] * factor).round()
    assert not editions(values)[1].faulty.any()


@pytest.mark.parametrize(
    ("factor", "at_night", "finally_"), [(1.5, Reason.GAIN, Reason.NONE), (0.6, Reason.GAIN, Reason.GAIN)]
)
def test_a_change_that_never_ends_is_kept_in_the_final_edition(factor, at_night, finally_):
    values = road(8, DAYS, 24)["count"]
    values[0, END - 10 :] = (values[0, END - 10 :] * factor).round()
    provisional, final = editions(values)
    assert set(provisional.codes[0, -1]) == {at_night}
    assert (final.codes[0, -1] > Reason.GAP).all() == (finally_ == Reason.GAIN)
    assert not final.faulty.any()


def test_an_outage_is_estimated_from_both_sides():
    truth = road(8, DAYS, 24)["count"]
    truth[0] = (truth[0] * np.exp(np.clip(np.arange(DAYS) - END, -30, 30) / 500)[:, None]).round()
    values = truth.copy()
    values[0, END - 37 : END + 23] = np.nan
    errors = [abs(one.values[0].sum() / truth[0, END - 14 : END].sum() - 1) for one in editions(values)]
    assert errors[1] < min(0.02, errors[0] / 2)


def test_a_doubted_reading_is_shown_beside_what_it_was_judged_against():
    truth = road(8, 60, 24)["count"]
    values = truth.copy()
    values[0, -10:] = (values[0, -10:] * 2.3).round()
    found = night(count=values)["count"]
    assert np.array_equal(found.values[0], values[0, -14:])
    assert found.expected[0, -1].sum() == pytest.approx(truth[0, -1].sum(), rel=0.05)
