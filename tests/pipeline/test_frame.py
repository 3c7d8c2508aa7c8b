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
        lambda frame: frame.assign(timestamp=frame.timestamp.dt.to_period("h")),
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
        (readings(days=1), {"measures": ["flow"]}, ConfigError, "give each column its kind"),
        ("counts.csv", {}, DataError, "takes a pandas DataFrame, not a str"),
        (readings(days=1).head(0), {}, DataError, "no row"),
    ],
)
def test_a_mistake_is_named(frame, changes, error, words):
    with pytest.raises(error, match=words):
        clean_frame(frame, **ARGUMENTS | changes)


def test_whole_floats_name_a_detector_in_full_and_stray_text_is_warned_of():
    frame = readings([12019890123.0], days=1).astype({"flow": object})
    frame.loc[0, "flow"] = "1,234"
    with pytest.warns(UserWarning, match="no number was taken for a gap: 1 value of flow"):
        assert set(clean_frame(frame, **ARGUMENTS).detector_id) == {"12019890123"}


@pytest.mark.parametrize(("silent_days", "status"), [(1, "imputed"), (3, "missing")])
def test_only_a_short_silence_before_a_detector_s_first_reading_is_filled(silent_days, status):
    frame = readings()
    start = frame.timestamp.min() + pd.Timedelta(days=silent_days)
    cleaned = clean_frame(frame[(frame.station != "a") | (frame.timestamp >= start)], max_gap_days=2, **ARGUMENTS)
    assert set(cleaned[(cleaned.detector_id == "a") & (cleaned.timestamp < start.tz_localize(ZONE))].status) == {status}
