import numpy as np
import pandas as pd
import pytest

from tests.support.feeds import AUTUMN, SPRING, Feed, assert_same, counts, during, in_slots, stamped
from tests.support.project import LAST_DAY

CUMULATIVE = {"flow": {"cumulative": True, "max": 5000}}


def totals(truth, restarts=None):
    """The register starts again from zero with the rows in `restarts`."""
    series = [truth[name] for name in ("station", "lane") if name in truth]
    run = (truth.flow < 0 if restarts is None else restarts).groupby(series).cumsum()
    return truth.assign(flow=truth.flow.groupby([*series, run]).cumsum() + np.where(run == 0, 70_000, 0))


@pytest.mark.parametrize(
    ("step", "stamps", "lanes", "last", "hour"),
    [
        ("1h", "end", None, LAST_DAY, None),
        ("1h", "start", None, AUTUMN, 0),
        ("1h", "end", 2, AUTUMN, 0),
        ("15min", "end", 2, SPRING, 0),
        ("15min", "start", None, SPRING, 6),
        ("1h", "end", None, AUTUMN, 6),
    ],
)
def test_totals_that_restart_daily_or_never_give_the_counts(tmp_path, step, stamps, lanes, last, hour):
    truth = counts(step, last=last, lanes=lanes)
    rows = totals(truth, (truth.timestamp.dt.hour == hour) & (truth.timestamp.dt.minute == 0))
    feed = Feed.of(tmp_path, stamped(rows, stamps, step), last, source={"stamps": stamps}, measures=CUMULATIVE)
    assert_same(feed.unsolved(), in_slots(truth[during(truth, None, -240, last=last)]))
    assert feed.warnings == ""


def test_a_restart_at_random_and_a_false_zero_are_gaps(tmp_path):
    truth = counts()
    rows = totals(truth, during(truth, "a", 11, 12))
    rows.loc[during(rows, "b", 9, 11), "flow"] = 0
    found = Feed.of(tmp_path, rows, measures=CUMULATIVE).unsolved()
    lost = during(truth, "a", 11, 12) | during(truth, "b", 9, 12)
    assert found.reindex(in_slots(truth[lost]).index).isna().all()
    assert_same(found, in_slots(truth[during(truth, None, 0) & ~lost]))


def test_the_vehicles_of_an_outage_are_known_and_take_its_usual_shape(tmp_path):
    truth = counts()
    rows = totals(truth)
    stood_still = totals(truth.assign(flow=truth.flow.mask(during(truth, "b", 6, 12), 0)))
    rows = rows.mask(rows.station == "b", stood_still)[~during(rows, "a", 6, 12) & ~during(rows, "b", 6, 12)]
    cells = Feed.of(tmp_path, rows, measures=CUMULATIVE).cleaned()
    outage = in_slots(truth[during(truth, "a", 6, 13)])
    assert cells.value[outage.index].sum() == pytest.approx(outage.sum())
    np.testing.assert_allclose(cells.value[outage.index], outage, rtol=0.2)
    assert set(zip(cells.status[outage.index], cells.reason[outage.index], strict=True)) == {("corrected", "gap")}
    assert cells.value["b"].sum() == pytest.approx(truth.flow[during(truth, "b", 0)].sum(), rel=0.05)


def test_an_outage_over_midnight_is_a_gap(tmp_path):
    truth = counts()
    found = Feed.of(tmp_path, totals(truth)[~during(truth, "a", -12, 6)], measures=CUMULATIVE).unsolved()
    assert found.reindex(in_slots(truth[during(truth, "a", -12, 7)]).index).isna().all()


def test_jitter_and_copies_change_nothing(tmp_path):
    truth = counts("15min")
    rows = totals(truth)
    rows["timestamp"] += pd.to_timedelta(np.random.default_rng(0).integers(-40, 40, len(rows)), unit="s")
    found = Feed.of(tmp_path, pd.concat([rows, rows[::5]]), interval="15min", measures=CUMULATIVE).unsolved()
    assert_same(found, in_slots(truth[during(truth, None, -240)], "15min"))


def test_the_history_has_counts(tmp_path):
    truth = counts(days=20)
    feed = Feed.of(tmp_path, totals(truth), measures=CUMULATIVE)
    feed.unsolved()
    np.testing.assert_array_equal(feed.history[:, 1:], truth.flow.to_numpy().reshape(4, 20, 24)[:, 1:5])
