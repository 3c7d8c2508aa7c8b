"""The history outlives a purge and a change of settings, and follows the rows that are still in the source."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from pfnc_tasks.pipeline.inheritance import Inheritance
from pfnc_tasks.warehouse.summaries import Summaries
from tests.support.history import gathered
from tests.support.project import DETECTORS, LAST_DAY, make_project, readings

DAYS, WINDOW, PURGED = 7, 2, 3
KEPT = DAYS - WINDOW
FLOW, SPEED = 0, 1
FRAME = readings(days=DAYS, gaps=0).assign(ok=1)
FINE = readings(days=DAYS, interval="15min", gaps=0).assign(ok=1)
LANES = pd.concat([FRAME.assign(lane=1), FRAME.assign(lane=2)])


def day(number):
    """Of the source's days, from zero."""
    return LAST_DAY - timedelta(DAYS - 1 - number)


OLD = f"timestamp < '{day(PURGED)}'"


def started(folder, frame=FRAME, **settings):
    """A project that has gathered its history, and that history."""
    project = make_project(folder, frame, window_days=WINDOW, history_days=20, **settings)
    _, hourly = gathered(project, DAYS)
    return project, hourly


def remembered(project, **how):
    return gathered(project, DAYS, **how)[1]


@pytest.mark.parametrize(
    ("frame", "source", "purge"),
    [
        (FRAME, {}, f"{OLD} AND NOT (station = 'c' AND timestamp LIKE '% 00:00%')"),
        (FRAME, {}, f"{OLD} AND station <> 'c'"),
        (FRAME, {}, f"{OLD} AND station = 'c'"),
        (FRAME, {}, f"timestamp < '{day(PURGED)} 09:00' AND timestamp NOT LIKE '% 00:00%'"),
        (FRAME, {"zeros_omitted": True}, f"{OLD} AND timestamp NOT LIKE '% 00:00%'"),
        (FINE, {}, f"{OLD} AND timestamp NOT LIKE '% 00:00:00%'"),
        (LANES, {"lane": "lane"}, f"{OLD} AND lane = 2"),
    ],
)
def test_a_purge_that_leaves_some_rows_loses_no_count(tmp_path, frame, source, purge):
    project, before = started(tmp_path, frame, source=source)
    project.execute(f"DELETE FROM readings WHERE {purge}")

    np.testing.assert_array_equal(remembered(project, reread=True)[:, :, FLOW], before[:, :, FLOW])
    np.testing.assert_array_equal(before[:, :KEPT, FLOW].sum(), frame.flow[frame.timestamp.dt.date < day(KEPT)].sum())


def test_rows_that_where_always_removed_do_not_make_a_purge_a_retraction(tmp_path):
    frame = FRAME.assign(ok=(FRAME.timestamp.dt.hour < 12).astype(int))
    project, before = started(tmp_path, frame, source={"where": "ok = 1"})
    project.execute(f"DELETE FROM readings WHERE timestamp < '{day(PURGED)} 09:00'")
    np.testing.assert_array_equal(remembered(project, reread=True), before)


@pytest.mark.parametrize(
    ("settings", "change", "which"),
    [
        ({"measures": {"flow": {"where": "ok = 1"}}}, "ok = 0", "1 = 1"),
        ({"source": {"where": "ok = 1 -- checked"}}, "ok = NULL", "1 = 1"),
        ({"source": {"where": "ok = 1"}}, "ok = 0", "station = 'a'"),
        ({"source": {"missing": [255]}}, "flow = 255, speed = NULL", "1 = 1"),
        ({}, "flow = -1", "station = 'a'"),
    ],
)
def test_rows_that_are_flagged_later_leave_the_history(tmp_path, settings, change, which):
    project, expected = started(tmp_path, **settings)
    project.execute(f"UPDATE readings SET {change} WHERE {OLD} AND {which}")

    expected[slice(None) if which == "1 = 1" else 1, :PURGED, FLOW] = np.nan
    np.testing.assert_array_equal(remembered(project, reread=True)[:, :, FLOW], expected[:, :, FLOW])


def test_each_database_tells_flagged_rows_from_purged_ones(tmp_path, database_url):
    project, expected = started(tmp_path, url=database_url, source={"where": "ok = 1 -- checked"})
    project.execute(f"UPDATE readings SET ok = NULL WHERE {OLD} AND station = 'a'")
    project.execute(f"DELETE FROM readings WHERE {OLD} AND station = 'b'")

    expected[1, :PURGED] = np.nan
    np.testing.assert_array_equal(remembered(project, reread=True), expected)


def test_a_summary_whose_rows_are_thinned_out_is_set_aside(tmp_path, caplog):
    project, _ = started(tmp_path, FINE)
    (path,) = project.warehouse.glob(f"_history/*/{day(0)}.summary")
    content = path.read_bytes()
    project.execute(f"DELETE FROM readings WHERE timestamp < '{day(1)}' AND timestamp NOT LIKE '%:00:00%'")

    remembered(project, reread=True)
    (copy,) = path.parent.glob("*.old")
    assert copy.read_bytes() == content
    assert f"Most readings of a measure on {day(0)} are now flagged, or under half" in caplog.text


def test_a_deleted_row_among_others_and_a_changed_id_are_no_purge(tmp_path):
    project, expected = started(tmp_path)
    project.execute(f"DELETE FROM readings WHERE station = 'a' AND timestamp LIKE '{day(1)} 14:00%'")
    project.execute("UPDATE readings SET station = 'd' WHERE station = 'c'")

    names, hourly = gathered(project, DAYS, reread=True)
    expected[1, 1, :, 14] = np.nan
    assert names == [*DETECTORS[:3], "d"]
    np.testing.assert_array_equal(hourly, expected)


def purged(folder, frame=FRAME, **settings):
    project, before = started(folder, frame, **settings)
    project.execute(f"DELETE FROM readings WHERE {OLD} AND NOT (station = 'c' AND timestamp LIKE '% 00:00:%')")
    return project, before


def query(project, sql):
    (project.folder / "source.sql").write_text(sql)
    return project.configure(source={"table": None, "query": "source.sql"})


@pytest.mark.parametrize(
    "change",
    [
        lambda project: project.configure(source={"cadence": "1h", "where": "ok = 1"}),
        lambda project: query(project, "-- all of them\nSELECT * FROM readings"),
    ],
)
def test_a_harmless_setting_keeps_the_purged_days(tmp_path, change, caplog):
    project, before = purged(tmp_path)
    change(project)

    np.testing.assert_array_equal(remembered(project, writing=False), before)
    assert len(list(project.warehouse.glob("_history/*"))) == 1
    np.testing.assert_array_equal(remembered(project), before)
    assert "lacks" not in caplog.text


def test_new_bounds_measures_and_choices_of_detectors_apply_to_what_is_carried(tmp_path, caplog):
    project, before = purged(tmp_path, FRAME.assign(cars=FRAME.flow // 2))
    project.configure(measures={"flow": {"max": 900}, "cars": {"kind": "count"}}, source={"where": "station <> 'c'"})

    names, hourly = gathered(project, DAYS)
    assert names == list(DETECTORS[:3])
    np.testing.assert_array_equal(hourly[:, :, :2], np.where(before > 900, np.nan, before)[:3])
    assert np.isnan(hourly[:, :PURGED, 2]).all()
    assert "lacks" not in caplog.text


def test_counts_follow_a_new_interval_and_lanes_that_a_query_adds_up(tmp_path):
    lanes = pd.concat([FINE.assign(lane=1), FINE.assign(lane=2)])
    project, before = started(tmp_path, lanes, source={"lane": "lane"})
    project.execute(f"DELETE FROM readings WHERE {OLD}")
    query(project, "SELECT station, timestamp, sum(flow) AS flow, avg(speed) AS speed FROM readings GROUP BY 1, 2")

    hourly = remembered(project.configure(interval="15min", source={"lane": None}))
    np.testing.assert_allclose(hourly, before * [[0.25], [1]], rtol=1e-5)
    assert (Summaries(project.settings, writing=False).load([day(0)])[day(0)].cells["lanes"] == 1).all()


@pytest.mark.parametrize(
    ("flow", "what", "rows"),
    [("flow + 99", "flow", slice(None)), ("CASE station WHEN 'a' THEN 2 * flow ELSE flow END", "flow at a", 1)],
)
def test_what_no_longer_holds_is_left_out_and_both_check_and_the_run_say_so(tmp_path, caplog, flow, what, rows):
    project, before = started(tmp_path)
    project.execute(f"DELETE FROM readings WHERE {OLD}")
    query(project, f"SELECT station, timestamp, {flow} AS flow, speed FROM readings")
    warning = f"The history of {what} lacks 3 days, from {day(0)} to {day(2)}"

    hourly = remembered(project)
    before[rows, :, FLOW] = np.nan
    np.testing.assert_array_equal(hourly[:, :PURGED], before[:, :PURGED])
    assert warning in caplog.text
    assert warning in " ".join(project.pfnc("check").err.split())


def test_with_no_day_to_compare_it_warns_and_with_nothing_purged_it_does_not(tmp_path, caplog):
    project, _ = started(tmp_path)
    remembered(project.configure(source={"timestamp_zone": "America/Denver"}))
    assert "lacks" not in caplog.text

    project.execute("UPDATE readings SET timestamp = replace(timestamp, '2022-01', '2022-02')")
    checked = project.configure(source={"timestamp_zone": None, "missing": [-1]}).pfnc("check")
    assert "The history of flow, speed lacks 7 days" in " ".join(checked.err.split())


def test_a_second_change_does_not_bring_back_what_the_first_left_out(tmp_path):
    project, _ = started(tmp_path, FRAME.assign(ok=(FRAME.timestamp.dt.date != day(1)).astype(int)))
    filtered = remembered(project.configure(source={"where": "ok = 1"}))
    project.execute(f"DELETE FROM readings WHERE {OLD}")

    assert np.isnan(filtered[:, 1]).all()
    np.testing.assert_array_equal(remembered(project.configure(measures={"flow": {"max": 100_000}})), filtered)


def test_a_carrying_over_that_is_cut_short_is_taken_up_again_and_a_whole_one_is_not(tmp_path, monkeypatch):
    project, before = purged(tmp_path)
    project.configure(measures={"flow": {"max": 100_000}})

    def failing():
        monkeypatch.setattr(Inheritance, "_carry", lambda *_: 1 / 0)

    failing()
    with pytest.raises(ZeroDivisionError):
        remembered(project)
    monkeypatch.undo()
    remembered(project)
    failing()
    np.testing.assert_array_equal(remembered(project), before)


@pytest.mark.parametrize("loads", [[(60, 84)], [(0, 24), (24, 84)]])
def test_older_rows_are_found_up_to_the_first_that_was_known(tmp_path, loads):
    """Each load is of the hours between two that are counted from the first day's start."""
    hours = (FRAME.timestamp - FRAME.timestamp.min()) / timedelta(hours=1)
    project, _ = started(tmp_path, FRAME[hours >= 84])
    for start, stop in loads:
        project.add(FRAME[(hours >= start) & (hours < stop)])
        hourly = remembered(project)

    expected = FRAME.flow.where(hours >= loads[0][0]).to_numpy().reshape(len(DETECTORS), DAYS, 24)
    np.testing.assert_array_equal(hourly[:, :KEPT, FLOW], expected[:, :KEPT])


@pytest.mark.parametrize("folder", ["_history", "_superseded"])
def test_check_fails_if_a_folder_of_the_warehouse_cannot_be_written(tmp_path, folder):
    project = make_project(tmp_path, FRAME)
    project.warehouse.mkdir()
    (project.warehouse / folder).write_text("a file in its place, which stops root too")

    checked = project.pfnc("check")
    assert checked.code == 1
    assert f"Couldnotwriteto{project.warehouse / folder}" in "".join(checked.err.split())
