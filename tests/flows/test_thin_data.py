from datetime import timedelta

import numpy as np
import pandas as pd

from tests.support.project import LAST_DAY, ZONE, make_project, readings


def days_ago(frame):
    return (pd.Timestamp(LAST_DAY) - frame.timestamp.dt.normalize()).dt.days


def test_the_first_night_of_a_single_detector(tmp_path):
    frame = readings(["a"], days=1, gaps=0).drop([5, 15])
    project = make_project(tmp_path, frame)

    assert "The history is short" in project.run().err
    rows = project.output()
    assert rows.status.value_counts().to_dict() == {"observed": 44, "imputed": 4}
    assert rows.query("measure == 'speed'").value.between(45, 80).all()


def test_a_daytime_feed_has_no_night_invented(tmp_path):
    frame = readings(gaps=0.1)
    project = make_project(tmp_path, frame[frame.timestamp.dt.hour.between(8, 16)])
    project.run()

    rows = project.output()
    daytime = rows.timestamp.dt.tz_convert(ZONE).dt.hour.between(8, 16)
    assert set(rows[~daytime].status) == {"missing"}
    assert rows[daytime].value.notna().all()


def test_a_detector_with_no_usable_reading_is_missing(tmp_path):
    frame = readings()
    frame.loc[frame.station == "a", ["flow", "speed"]] = np.nan
    frame.loc[frame.station == "b", "speed"] = -1
    project = make_project(tmp_path, frame)
    project.run()

    rows = project.output()
    useless = (rows.detector_id == "a") | ((rows.detector_id == "b") & (rows.measure == "speed"))
    assert (useless == (rows.status == "missing")).all()
    assert rows[useless].value.isna().all()
    assert set(rows[useless].raw.dropna()) == {-1}


def test_a_long_silent_detector_becomes_missing(tmp_path):
    frame = readings(gaps=0)
    silent = (frame.station == "a") & (days_ago(frame) < 3) | (frame.station == "b") & (days_ago(frame) < 2)
    project = make_project(tmp_path, frame[~silent], max_gap_days=2)
    project.run()

    statuses = project.output().groupby("detector_id").status.agg(set)
    assert (statuses["a"], statuses["b"]) == ({"missing"}, {"imputed"})


def test_a_day_with_no_reading_is_imputed_from_the_weekly_pattern(tmp_path):
    sunday = LAST_DAY + timedelta(2)
    frame = readings(days=22, last=sunday, gaps=0)
    lost = frame.timestamp >= pd.Timestamp(sunday)
    project = make_project(tmp_path, frame[~lost], window_days=22)

    assert f"No detector gave a reading on {sunday}" in project.run(sunday).err
    rows = project.output()
    assert set(rows.status) == {"imputed"}
    # A weekday's total is a third higher.
    assert abs(rows.query("measure == 'flow'").value.sum() / frame[lost].flow.sum() - 1) < 0.1


def test_an_empty_window_names_the_dates_that_the_source_holds(project):
    result = project.pfnc("run", "--date", "2022-06-01")

    assert result.code == 1
    assert "no row from 2022-05-25 to 2022-06-01. It holds rows for 2022-01-07 to 2022-01-14." in result.err
    assert not project.warehouse.exists()
