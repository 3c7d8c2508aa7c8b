import csv
import io
import json
from datetime import date

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from pfnc_tasks import ConfigError, DataError, totals
from pfnc_tasks.core.days import date_range
from tests.support.published import ALL, Day, episode

COLUMNS = ["detector_id", "measure", "period", "days", "mean_daily", "lower", "upper", "measured_share", "edition"]
FLOW, SPEED = 0, 1


def row(project, detector="a", measure="flow", **options):
    table = totals(project.config, notes=True, **{"by": "day"} | options)
    return table[(table.detector_id == detector) & (table.measure == measure)].iloc[-1]


def january(*days):
    return [date(2022, 1, day) for day in days]


def test_the_command_gives_the_named_columns_in_each_format_with_no_source(project):
    Day(project, detectors=["=1+1", "007"]).publish()
    project.configure(source={"url": None})

    as_csv, as_json = (project.pfnc("totals", "--format", form) for form in ("csv", "json"))
    header, first, *_, last = csv.reader(io.StringIO(as_csv.out))
    assert (header, first[:5], last[:2]) == (COLUMNS, ["007", "flow", "2022-01", "1", "1200.0"], ["'=1+1", "speed"])
    assert json.loads(as_json.out) == totals(project.config).to_dict("records")
    assert "Warning: 4 of 4 rows: absent_weekdays. A month lacks a day of the week" in as_csv.err
    assert "absent_weekdays partial" in project.pfnc("totals").out
    assert project.pfnc("totals", "--format", "csv", "--notes").out.splitlines()[0] == ",".join(
        [*COLUMNS[:-1], "note", "edition"]
    )
    with pytest.raises(ConfigError, match="cannot be by 'week'"):
        totals(project.config, by="week")


@pytest.mark.parametrize(("day", "hours"), [(date(2021, 3, 14), 23), (date(2021, 11, 7), 25), (date(2021, 6, 1), 24)])
def test_a_measured_day_is_exact_however_long_it_is(project, day, hours):
    Day(project, day).publish()
    assert list(row(project)[3:]) == [1, 50 * hours, 50 * hours, 50 * hours, 1, "", "provisional"]
    assert row(project, measure="speed").mean_daily == 50


def test_a_mean_over_time_weights_the_long_slot_of_a_clock_change(project):
    day = Day(project.configure(interval="12h", measures={"speed": {"kind": "occupancy"}}), date(2021, 11, 7))
    day.cells["value"][:, SPEED] = [10, 35]
    day.publish()
    assert row(project, measure="speed").mean_daily == pytest.approx((13 * 10 + 12 * 35) / 25)


def test_speeds_are_weighted_by_flow_within_and_between_days(project):
    busy, quiet = (Day(project, day) for day in january(3, 10))
    busy.cells["value"][:, FLOW], busy.cells["value"][:, SPEED] = [300] * 12 + [100] * 12, [20] * 12 + [60] * 12
    quiet.cells["value"][:, FLOW, :12] = 0
    quiet.mark("a", slice(12), "imputed", None, "speed")
    busy.publish(), quiet.publish()

    assert row(project, measure="speed", end="2022-01-03").mean_daily == 30
    assert list(row(project, measure="speed")[4:8]) == [50, 50, 50, 1]
    assert row(project, measure="speed", by="month").mean_daily == pytest.approx((4800 * 30 + 600 * 50) / 5400)


def test_a_speed_with_no_flow_is_a_mean_over_time_and_with_no_vehicle_is_empty(project):
    day = Day(project).mark("a", slice(None), "missing", "gap", "flow").mark("b", slice(None), "imputed", None, "speed")
    day.cells["value"][1, SPEED, :12], day.cells["value"][2, FLOW] = 30, 0
    day.publish()
    assert list(row(project, "a", "speed")[["mean_daily", "note"]]) == [40, "unweighted"]
    for by in ("day", "month", "year"):
        assert row(project, "b", by=by).mean_daily == 0
        assert (np.isnan((empty := row(project, "b", "speed", by=by)).mean_daily), empty.note) == (True, "no_vehicles")

    Day(project.configure(measures={"flow": {"kind": "level"}})).publish()
    assert (row(project, measure="speed").note, row(project).mean_daily) == ("unweighted", 50)


def test_the_interval_may_change_and_a_count_may_be_an_hourly_rate(project):
    Day(project, date(2022, 1, 3)).publish()
    Day(project.configure(interval="15min"), date(2022, 1, 10)).publish()
    assert row(project, by="month").mean_daily == (24 + 96) * 50 / 2
    assert row(project.configure(measures={"flow": {"unit": "veh/h"}}), by="month").mean_daily == 24 * 50


def test_days_of_different_kinds_are_not_averaged(project):
    Day(project, date(2022, 1, 3)).publish()
    Day(project.configure(measures={"flow": {"kind": "level"}}), date(2022, 1, 10)).publish()
    with pytest.raises(DataError, match="different kinds for 'flow': count and level"):
        totals(project.config)


@pytest.mark.parametrize("by", ["day", "month", "year"])
def test_a_detector_that_is_down_has_a_row_and_no_total(project, by):
    (project.folder / "detectors.csv").write_text("detector,end\nlisted,\nremoved,2021-12-31\n")
    Day(project, date(2022, 1, 13), ["a", "gone"]).mark("gone", slice(None), "missing", "gap").publish()
    Day(project, detectors=["a", "b"]).mark("b", slice(None), "missing", "gap").publish(filtered_out=["flagged"])

    table = totals(project.configure(detectors="detectors.csv").config, by=by, notes=True)
    last = table[(table.period == table.period.max()) & (table.detector_id != "a") & (table.measure == "flow")]
    assert list(last.detector_id) == ["b", "flagged", "gone", "listed"]
    assert last[["mean_daily", "lower", "upper"]].isna().all(axis=None)
    assert {*last.days, *last.measured_share, *last.note} == {0, "down"}


def test_a_day_with_missing_slots_has_no_total_unless_they_are_regular(project):
    for number, day in enumerate(january(3, 4, 5)):
        Day(project, day).mark("a", slice(6), "missing", "gap").mark("b", slice(number + 1), "missing", "gap").publish()
    for by in ("day", "month"):
        closed, broken = row(project, "a", by=by), row(project, "b", by=by)
        assert (closed.mean_daily, closed.measured_share, "open_hours" in closed.note) == (18 * 50, 1, True)
        assert (np.isnan(broken.mean_daily), broken.days, broken.note) == (True, 0, "incomplete")


def test_errors_within_a_day_run_together_but_not_wholly(project):
    Day(project).gap("a").gap("b", 7).mark("c", slice(None), "imputed", "unmeasured").publish()
    whole, one, unmeasured = (row(project, detector) for detector in "abc")
    assert 1.5 * 5 * 24**0.5 < whole.upper - 1200 < 0.5 * 5 * 24
    assert (whole.measured_share, whole.note) == (0, "nothing_measured")
    assert (one.lower, one.upper, one.measured_share) == pytest.approx((1195, 1205, 23 / 24))
    assert unmeasured.upper == 1200 + 5 * 24


def test_an_undercount_that_was_kept_is_within_the_interval(project):
    Day(project).mark("a", slice(None), "observed", "gain", raw=50).mark(
        "b", slice(None), "observed", "event"
    ).publish()
    unknown = row(project)
    assert (unknown.lower, unknown.mean_daily, unknown.upper) == (600, 1200, 2400)
    assert (unknown.note, row(project, "b").note) == ("nothing_measured doubted", "")

    table = pq.read_table(project.file(), partitioning=None)
    footer = project.provenance().model_dump(mode="json")
    fault = {"detector": "a", "reason": "gain", "since": "2022-01-01", "factor": 0.25, "corrected": False}
    footer["measures"]["flow"]["episodes"] = [fault | {"corrected_until": None, "normal_from": None}]
    pq.write_table(table.replace_schema_metadata({"pfnc": json.dumps(footer)}), project.file())
    assert (row(project).lower, row(project).upper) == (1200, pytest.approx(4800 * 1.1))


@pytest.mark.parametrize(("corrected", "factor"), [(True, 0.25), (False, 0.125)])
def test_doubted_readings_have_the_factor_of_the_episodes_that_are_kept(project, corrected, factor):
    episodes = [episode("a", "gain", 100, 0.25), episode("a", "gain", 0, 0.5, corrected=corrected)]
    Day(project).mark("a", ALL, "observed", "gain", raw=50).publish(episodes=episodes)
    assert row(project).upper == pytest.approx(1200 / factor * 1.1)


def test_a_total_that_corrections_moved_says_so(project):
    Day(project).mark("a", 7, "corrected", "spike", raw=500).mark("b", 7, "corrected", "spike", raw=55).publish()
    assert [row(project, detector).note for detector in "ab"] == ["corrected", ""]
    assert row(project, by="year").note.endswith("corrected")


def test_a_file_that_lacks_rows_is_refused(project):
    Day(project).publish()
    table, footer = pq.read_table(project.file(), partitioning=None), {"pfnc": project.provenance().model_dump_json()}
    pq.write_table(table[8:].replace_schema_metadata(footer), project.file())
    assert "lacks rows" in project.pfnc("totals").err


def test_periods_follow_the_calendar_across_a_new_year(project):
    for day in date_range(date(2021, 12, 30), date(2022, 1, 2)):
        published = Day(project, day, ["a"])
        published.cells["value"][:, FLOW] = day.year
        published.publish()
    for by, periods in (("month", ["2021-12", "2022-01"]), ("year", ["2021", "2022"])):
        flows = totals(project.config, by=by, start=pd.Timestamp("2021-12-31")).query("measure == 'flow'")
        assert flows[["period", "days", "mean_daily"]].to_numpy().tolist() == [
            [periods[0], 1, 24 * 2021],
            [periods[1], 2, 24 * 2022],
        ]
