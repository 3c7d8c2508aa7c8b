import numpy as np
import pandas as pd
import pytest

from tests.support.feeds import AUTUMN, Feed, assert_same, counts, during, floored, in_slots, stamped
from tests.support.project import LAST_DAY


def coarser(truth, where, stamps="start", step="1h", fine="15min"):
    long = in_slots(truth[where], step).reset_index()
    return pd.concat([stamped(truth[~where], stamps, fine), stamped(long, stamps, step)], ignore_index=True)


@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize(
    ("fine", "step", "start", "end"),
    [
        ("15min", "1h", 14, 24),
        ("15min", "1h", 21, 24),
        ("15min", "1h", -48, 6),
        ("15min", "1h", -48, 22),
        ("15min", "30min", 8, 16),
        ("5min", "15min", 3, 24),
        ("10min", "15min", 12, 24),
    ],
)
def test_a_change_either_way_loses_and_adds_no_vehicle(tmp_path, stamps, fine, step, start, end):
    truth = counts("5min", days=3, names="ab")
    rows = in_slots(truth, fine).reset_index()
    rows = coarser(rows, during(rows, "a", start, end), stamps, step, fine)
    feed = Feed.of(tmp_path, rows, window_days=3, source={"stamps": stamps})
    assert_same(feed.unsolved(), in_slots(truth))
    assert "The cadence of these detectors changes" in feed.warnings


@pytest.mark.parametrize(("start", "last"), [(14, LAST_DAY), (-48, LAST_DAY), (0, AUTUMN)])
def test_a_declared_cadence_does_not_hide_a_change(tmp_path, start, last):
    truth = counts("15min", last=last)
    rows = coarser(truth, during(truth, "a", start, last=last))
    assert_same(Feed.of(tmp_path, rows, last, source={"cadence": "15min"}).unsolved(), in_slots(truth))


@pytest.mark.parametrize(("start", "stamps"), [(10, "start"), (-48, "end")])
def test_counts_that_become_longer_than_the_interval_are_shared_out(tmp_path, start, stamps):
    truth = counts("15min", days=8)
    rows = coarser(truth, during(truth, "a", start), stamps)
    feed = Feed.of(tmp_path, rows, interval="15min", source={"stamps": stamps})
    cells = feed.cleaned().reset_index()
    assert_same(in_slots(cells, measure="value"), in_slots(truth[during(truth, None, 0)]))
    assert set(cells.status[during(cells, "a", start)]) == {"corrected"}
    assert "shared between its slots: a." in feed.warnings


@pytest.mark.parametrize("start", [12, 0])
def test_rows_lost_at_regular_steps_are_gaps(tmp_path, start):
    truth = counts("15min")
    rows = truth[~during(truth, "a", start) | (truth.timestamp == floored(truth, "1h"))]
    found = Feed.of(tmp_path, rows, interval="15min").unsolved()
    assert len(found) == len(rows)
    assert_same(found, in_slots(rows, "15min"))


def test_two_lost_hours_beside_high_counts_are_gaps(tmp_path):
    truth = counts("1h")
    truth.loc[during(truth, "a", 8, 12), "flow"] *= 2
    rows = truth[~during(truth, "a", 9, 10) & ~during(truth, "a", 11, 12)]
    found = Feed.of(tmp_path, rows).unsolved()
    assert len(found) == len(rows)
    assert_same(found, in_slots(rows))


@pytest.mark.parametrize(("loss", "jitter", "rate"), [(0.1, 0, 500), (0.4, 0, 20), (0.2, 40, 500)])
def test_gaps_and_jitter_are_no_change(tmp_path, loss, jitter, rate):
    rng = np.random.default_rng(0)
    truth = counts("5min", rate).sample(frac=1 - loss, random_state=0)
    rows = truth.assign(timestamp=truth.timestamp + pd.to_timedelta(rng.integers(-jitter, jitter + 1, len(truth)), "s"))
    feed = Feed.of(tmp_path, rows, interval="5min")
    assert_same(feed.unsolved(), in_slots(truth, "5min"))
    assert feed.warnings == ""


@pytest.mark.parametrize(
    ("stamps", "shortest", "longest", "cumulative"),
    [("start", 2, 8, False), ("end", 4, 6, False), ("start", 10, 20, False), ("end", 2, 8, True)],
)
def test_uneven_bins_are_shared_between_slots(tmp_path, stamps, shortest, longest, cumulative):
    truth = counts("1min", 1500, days=3, names="ab")
    lengths = np.random.default_rng(0).integers(shortest, longest + 1, len(truth))
    bins = truth.groupby(["station", np.repeat(np.arange(len(truth)), lengths)[: len(truth)]])
    rows = bins.agg({"timestamp": "last" if stamps == "end" else "first", "flow": "sum"}).reset_index("station")
    rows["flow"] = rows.groupby("station").flow.cumsum() if cumulative else rows.flow
    settings = {"source": {"stamps": stamps}, "measures": {"flow": {"cumulative": cumulative}}}
    feed = Feed.of(tmp_path, stamped(rows, stamps, "1min"), interval="15min", **settings)
    found, right = feed.unsolved(), in_slots(truth[during(truth, None, 6, 18)], "15min")
    np.testing.assert_allclose(found[right.index], right, rtol=0.25)
    assert found[right.index].sum() == pytest.approx(right.sum(), rel=0.002)
    assert "uneven length" in feed.warnings
