import numpy as np
import pytest

from tests.support.feeds import Feed, assert_same, counts, during, in_slots


def without_third_lane(rows, where):
    """Its traffic moves to the first."""
    rows = rows.copy()
    rows.loc[where & (rows.lane == 1), "flow"] += rows.flow[where & (rows.lane == 3)].to_numpy()
    return rows[~(where & (rows.lane == 3))]


@pytest.mark.parametrize(
    ("start", "by", "step"), [(-48, 10, "1h"), (22, 10, "1h"), (-100, 1, "1h"), (9.5, 10, "15min")]
)
def test_renumbered_lanes_are_counted_once(tmp_path, start, by, step):
    truth = counts(step, lanes=2)
    feed = Feed.of(tmp_path, truth.assign(lane=truth.lane + by * during(truth, "a", start)))
    assert_same(feed.unsolved(), in_slots(truth))
    assert feed.warnings == ""


def test_a_renumbered_lane_that_falls_silent_is_made_up_for_once(tmp_path):
    truth = counts(lanes=2)
    rows = truth.assign(lane=truth.lane + 10 * during(truth, "a", -48))
    cells = Feed.of(tmp_path, rows[~(during(rows, "a", 6) & (rows.lane == 12))]).cleaned()
    assert cells.value["a"].sum() == pytest.approx(truth.flow[during(truth, "a", 0)].sum(), rel=0.04)


def test_the_history_goes_on_through_a_renumbering(tmp_path):
    truth = counts(lanes=2, days=20)
    feed = Feed.of(tmp_path, truth.assign(lane=truth.lane + 10 * during(truth, "a", -24 * 17 + 9)))
    feed.unsolved()
    np.testing.assert_array_equal(feed.history, in_slots(truth).to_numpy().reshape(4, 20, 24)[:, :5])


@pytest.mark.parametrize(("start", "end"), [(-216, 24), (10, 24), (-100, -30), (-999, -72)])
def test_a_lane_whose_traffic_the_others_carry_is_not_made_up_for(tmp_path, start, end):
    truth = counts(lanes=3)
    found = Feed.of(tmp_path, without_third_lane(truth, during(truth, "a", start, end))).unsolved()
    assert_same(found, in_slots(truth))


def test_a_silent_lane_on_busy_days_is_still_missed_and_named(tmp_path):
    truth = counts(lanes=4)
    truth.loc[during(truth, None, -96), "flow"] *= 1.3
    silent = during(truth, "a", -96) & (truth.lane == 4)
    feed = Feed.of(tmp_path, truth[~silent])
    assert feed.unsolved().reindex(in_slots(truth[silent]).index).isna().all()
    assert "fewer lanes for 4 days or more: a." in feed.warnings


@pytest.mark.parametrize("weekends", [True, False])
def test_a_lane_that_opens_by_day_is_missed_only_by_day(tmp_path, weekends):
    truth = counts(lanes=3)
    is_open = truth.timestamp.dt.hour.between(6, 19) & (weekends | (truth.timestamp.dt.day_of_week < 5))
    truth = truth[(truth.lane < 3) | is_open]
    lost = during(truth, "a", 10, 12) & (truth.lane == 3)
    found = Feed.of(tmp_path, truth[~lost]).unsolved()
    assert_same(found, in_slots(truth).drop(in_slots(truth[lost]).index))
    assert len(found) == len(in_slots(truth)) - 2


def test_a_detector_gets_no_estimates_outside_its_hours(tmp_path):
    truth = counts()
    rows = truth[((truth.station != "a") | truth.timestamp.dt.hour.between(7, 18)) & ~during(truth, "a", 10, 12)]
    statuses = Feed.of(tmp_path, rows).cleaned().status["a"].tolist()
    assert statuses == ["missing"] * 7 + ["observed"] * 3 + ["imputed"] * 2 + ["observed"] * 7 + ["missing"] * 5
