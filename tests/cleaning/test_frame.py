import pandas as pd
import pytest

from pfnc_tasks import ConfigError, DataError, clean_frame
from tests.support.project import ZONE, readings

ARGUMENTS = {
    "measures": {"flow": "count", "speed": {"kind": "speed", "max": 100}},
    "interval": "1h",
    "timezone": ZONE,
    "detector": "station",
}


def test_its_last_day_is_what_the_pipeline_publishes_and_its_input_is_untouched(project):
    frame = readings()
    cleaned = clean_frame(frame, **ARGUMENTS)
    project.run()

    published = project.output().drop(columns="date")
    last_day = cleaned[cleaned.timestamp >= published.timestamp.min()].reset_index(drop=True)
    pd.testing.assert_frame_equal(last_day.astype(published.dtypes), published)
    assert len(cleaned) == 4 * 2 * 8 * 24
    pd.testing.assert_frame_equal(frame, readings())


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.sample(frac=1, random_state=0),
        lambda frame: frame.assign(timestamp=frame.timestamp.dt.tz_localize(ZONE).dt.tz_convert("Asia/Tokyo")),
        lambda frame: frame.astype({"timestamp": str, "station": "category", "flow": "Int64"}),
        lambda frame: frame.astype(object),
    ],
)
def test_the_form_of_the_table_plays_no_part(change):
    frame = readings(days=2)
    pd.testing.assert_frame_equal(clean_frame(change(frame), **ARGUMENTS), clean_frame(frame, **ARGUMENTS))


def test_a_table_longer_than_the_window_is_cleaned_whole():
    frame = readings(["a", "b"], days=7)
    cleaned = clean_frame(frame, window_days=3, **ARGUMENTS)

    assert len(cleaned) == 2 * 2 * 7 * 24
    assert cleaned.query("measure == 'flow'").raw.sum() == frame.flow.sum()


def test_a_stray_timestamp_costs_one_day_and_an_unreadable_one_is_counted():
    frame = readings(["a"], days=2).astype({"timestamp": str})
    frame.loc[0:1, "timestamp"] = ["1970-01-01 00:00", "soon"]

    with pytest.warns(UserWarning, match="1 row could not be used: 1 bad_timestamp"):
        assert len(clean_frame(frame, **ARGUMENTS)) == 2 * 3 * 24


@pytest.mark.parametrize(
    ("frame", "changes", "error", "words"),
    [
        (readings(days=1), {"detector": "Station"}, DataError, "Did you mean 'station'"),
        (readings(days=1), {"measures": {"flow": "volume"}}, ConfigError, "measures.flow.kind"),
        (readings(days=1).head(0), {}, DataError, "no row"),
    ],
)
def test_a_mistake_is_named(frame, changes, error, words):
    with pytest.raises(error, match=words):
        clean_frame(frame, **ARGUMENTS | changes)
