from datetime import timedelta

import numpy as np
import pytest

from tests.support.feeds import AUTUMN, SPRING, Feed, assert_same, counts, during, in_slots, stamped
from tests.support.project import LAST_DAY

OMITTED = {"zeros_omitted": True}


@pytest.mark.parametrize(
    ("interval", "stamps", "lanes", "last", "rate"),
    [
        ("15min", "start", None, LAST_DAY, 8),
        ("15min", "start", None, LAST_DAY, 0.2),
        ("1h", "end", None, LAST_DAY, 2),
        ("1h", "start", 2, SPRING, 8),
        ("15min", "end", 2, SPRING, 4),
    ],
)
def test_a_step_with_no_row_is_a_zero(tmp_path, interval, stamps, lanes, last, rate):
    truth = counts("15min", rate, last=last, lanes=lanes)
    rows = stamped(truth[truth.flow > 0], stamps, "15min")
    feed = Feed.of(tmp_path, rows, last, interval=interval, source=OMITTED | {"stamps": stamps})
    assert_same(feed.unsolved(), in_slots(truth[during(truth, None, -240, last=last)], interval))
    assert feed.warnings == ""


def test_the_repeated_hour_keeps_its_vehicles(tmp_path):
    truth = counts("15min", 20, last=AUTUMN)
    found = Feed.of(tmp_path, truth[truth.flow > 0], AUTUMN, interval="15min", source=OMITTED).unsolved()
    assert (len(found), found.sum()) == (len(truth), truth.flow.sum())


@pytest.mark.parametrize(("station", "start", "end", "rate"), [("a", 9, 15, 12), ("a", -72, 24, 3), (None, 9, 15, 4)])
def test_an_outage_is_still_an_outage(tmp_path, station, start, end, rate):
    truth = counts("15min", rate)
    out = during(truth, station, start, end)
    found = Feed.of(tmp_path, truth[(truth.flow > 0) & ~out], interval="15min", source=OMITTED).unsolved()
    assert found.reindex(in_slots(truth[out], "15min").index).isna().all()
    assert len(found) > 0.98 * (~out).sum()


def test_a_short_outage_of_a_busy_detector_is_a_partial_count(tmp_path):
    truth = counts("15min")
    found = Feed.of(tmp_path, truth[~during(truth, "a", 12, 12.25)], source=OMITTED).unsolved()
    noon = in_slots(truth[during(truth, "a", 12, 13)])
    assert found[noon.index].item() == pytest.approx(noon.item(), rel=0.1)


def test_a_row_with_no_count_is_a_gap(tmp_path):
    truth = counts(rate=3)
    blank = during(truth, "a", 2, 4)
    rows = truth.assign(flow=truth.flow.mask(blank))
    found = Feed.of(tmp_path, rows[rows.flow != 0], source=OMITTED).unsolved()
    assert set(in_slots(truth).index) - set(found.index) == set(in_slots(truth[blank]).index)


def test_the_history_has_the_zeros_and_not_the_outages(tmp_path):
    truth = counts(rate=6, days=30)
    truth.loc[truth.station == "d", "flow"] = counts(rate=0.1, days=30).flow
    out = during(truth, "a", -24 * 20, -24 * 18)
    feed = Feed.of(tmp_path, truth[(truth.flow > 0) & ~out], source=OMITTED)
    feed.unsolved()
    expected = truth.flow.mask(out).to_numpy().reshape(4, 30, 24)[:, :15]
    known = ~np.isnan(feed.history)
    np.testing.assert_array_equal(feed.history[known], expected[known])
    assert known[:3].mean() > 0.93
    assert known[3, 7:].all()


def test_purged_hours_do_not_become_zeros_in_the_history(tmp_path):
    truth = counts(rate=20, days=4)
    feed = Feed.of(tmp_path, truth[truth.flow > 0], LAST_DAY - timedelta(2), window_days=2, source=OMITTED)
    feed.unsolved()
    feed.project.execute("DELETE FROM readings WHERE timestamp < '2022-01-11 12:00'")
    feed.unsolved()
    feed.last = LAST_DAY
    feed.unsolved()
    np.testing.assert_array_equal(feed.history, truth.flow.to_numpy().reshape(4, 4, 24)[:, :2])


def test_the_total_is_right_through_an_outage(tmp_path):
    truth = counts(rate=12)
    rows = truth[(truth.flow > 0) & ~during(truth, "a", 10, 15)]
    cells = Feed.of(tmp_path, rows, source=OMITTED).cleaned()
    assert cells.value.sum() == pytest.approx(truth.flow[during(truth, None, 0)].sum(), rel=0.05)
    assert set(cells.status["b"]) == {"observed"}
