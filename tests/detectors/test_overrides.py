import re
from datetime import date, datetime, timedelta

import openpyxl
import pandas as pd
import pytest

from pfnc_tasks import ConfigError
from pfnc_tasks.config import limits
from pfnc_tasks.detectors import sheet
from pfnc_tasks.detectors.overrides import read_overrides
from pfnc_tasks.detectors.table_frame import given_table
from tests.support.project import LAST_DAY, ZONE, make_project, readings

HEADER = "detector,start,end,action,note\n"


def overridden(project, text, encoding="utf-8"):
    (project.folder / "overrides.csv").write_bytes(text.encode(encoding))
    return project.configure(overrides="overrides.csv")


def parsed(project, text, encoding="utf-8"):
    settings = overridden(project, text, encoding).settings
    return read_overrides(settings.overrides, settings)


def test_excluded_readings_are_estimated_and_trusted_ones_are_kept(tmp_path):
    frame = readings(gaps=0)
    today = frame.timestamp.dt.date == LAST_DAY
    frame.loc[today & (frame.station == "007") & frame.timestamp.dt.hour.isin([6, 7]), "flow"] += 40
    frame.loc[today & frame.station.isin(["a", "b"]) & (frame.timestamp.dt.hour == 12), "speed"] = 150
    lines = '007,2022-01-14 06:00,2022-01-14 08:00,exclude,"works, lane 2"\na,2022-01-14,2022-01-14,trust,a race\n'
    project = overridden(make_project(tmp_path, frame), HEADER + lines)
    project.run()

    rows = project.output()
    manual = rows[rows.reason == "manual"]
    assert manual.timestamp.dt.tz_convert(ZONE).dt.hour.tolist() == [6, 7, 6, 7]
    assert set(manual.detector_id + " " + manual.status) == {"007 corrected"}
    assert (manual.raw.notna() & (manual.raw != manual.value)).all()
    racing = rows[rows.raw == 150].query("measure == 'speed'")
    assert racing.status.tolist() == ["observed", "corrected"]


def test_an_edit_makes_its_own_days_and_later_ones_stale(project):
    start = LAST_DAY - timedelta(2)
    overridden(project, HEADER + "a,2022-01-12,2022-01-12,exclude,old note\n").backfill(start)
    overridden(project, HEADER + "b,2022-01-13 10:00,2022-01-13 11:00,trust,\na,2022-01-12,2022-01-12,exclude,new\n")

    assert project.backfill(start, LAST_DAY, "--dry-run").out.splitlines()[:-1] == [
        f"2022-01-{day}  stale: its overrides have changed" for day in (13, 14)
    ]


def test_an_unknown_detector_is_warned_of(project):
    assert "not in the window: 7." in overridden(project, HEADER + "7,2022-01-14,,exclude,\n").run().err


def test_a_spreadsheet_s_copy_means_the_same(project):
    plain = parsed(project, HEADER + "007,2022-01-14 06:00,,exclude,Straße\n")
    saved = "Detector ; Start;End;Action;Note\r\n\r\n007;2022/1/14 6:00:00;;Exclude;Straße\r\n;;;;\r\n"
    assert len(plain) == 1
    assert parsed(project, saved, "utf-8-sig") == parsed(project, saved, "utf-16") == plain


@pytest.mark.parametrize(
    "dates", ["12.01.2022 06:00;12.01.2022", "1/12/2022 6:00 AM;1/13/2022 12:00 AM", "12 Jan 2022 06:00;12-Jan-22"]
)
def test_dates_are_taken_where_their_order_is_clear(project, dates):
    saved = f"detector;start;end;action;measure\nStraße;{dates};exclude;Flow\n"
    plain = "detector,start,end,action,measure\nStraße,2022-01-12 06:00,2022-01-12,exclude,flow\n"
    assert parsed(project, saved, "cp1252") == parsed(project, plain)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADER + "a,01/02/2022,,exclude,", "Write it as 2022-02-01 or 2022-01-02"),
        (HEADER + "a,soon,,exclude,", "'soon' is not a time"),
        (HEADER + "a,2022-01-14,2022-01-12,exclude,", "is not after its start"),
        (HEADER + "a,2022-01-14,,drop,", "'drop' is none of trust, exclude, event, confirm, acknowledge"),
        (HEADER + ",2022-01-14,,trust,", "names no detector"),
        ("detector,start,end\na,2022-01-14,", "has no column 'action'"),
        ("detector,start,end,action,measure\na,2022-01-14,,trust,flwo", "Did you mean 'flow'?"),
        ("detector,start,end,action,mesure\na,2022-01-14,,trust,flow", "Did you mean 'measure'?"),
    ],
)
def test_a_mistake_is_named(project, text, words):
    with pytest.raises(ConfigError, match=re.escape(words)):
        parsed(project, text)


@pytest.mark.parametrize(
    ("end", "shown", "text"),
    [
        (date(2022, 1, 13), "dd/mm/yyyy", "2022-01-13"),
        (datetime(2022, 1, 13), '[$-th-TH]d"th" mmmm yyyy', "2022-01-13"),
        (44574, "General", "2022-01-13"),
        (44574.25, "General", "2022-01-13 06:00"),
        (datetime(2022, 1, 13), "yyyy-mm-dd hh:mm", "2022-01-13 00:00"),
        (datetime(2022, 1, 13, 6), "yyyy-mm-dd", "2022-01-13 06:00"),
    ],
)
def test_a_workbook_s_date_is_its_whole_day_unless_it_has_a_time(project, end, shown, text):
    book = openpyxl.Workbook()
    book.active.append(["detector", "start", "end", "action"])
    book.active.append(["a", date(2022, 1, 12), end, "exclude"])
    book.active["C2"].number_format = shown
    book.save(path := project.folder / "overrides.xlsx")
    assert read_overrides(path, project.settings) == parsed(project, f"{HEADER}a,2022-01-12,{text},exclude,")


@pytest.mark.parametrize("header", [HEADER, HEADER.replace("\n", ",\n")])
@pytest.mark.parametrize("rest", ["stuck,speed", ",Speed", "speed,stuck", "stuck, again,speed"])
def test_a_measure_past_the_header_is_refused(project, header, rest):
    with pytest.raises(ConfigError, match=r"Line 2 .* more fields than its header"):
        parsed(project, f"{header}a,2022-01-12,,exclude,{rest}\n")


@pytest.mark.parametrize("note", ["works, lane 2", "bad flow, speed, and more", "speed", '"stuck, speed"'])
def test_a_note_may_have_commas(project, note):
    line = HEADER + "a,2022-01-12,,exclude,"
    assert parsed(project, line + note) == parsed(project, line)


def test_an_accent_may_be_a_separate_character(project):
    assert parsed(project, HEADER + "Su\u0308d,2022-01-12,,exclude,")[0].detector == "S\xfcd"


def test_written_dates_are_parsed_together(project, monkeypatch):
    calls, parse = [], sheet.parse_timestamps
    monkeypatch.setattr(sheet, "parse_timestamps", lambda *given: calls.append(given) or parse(*given))
    lines = "".join(f"a,{day:02}.01.2022 06:00,{day:02}.01.2022,exclude,\n" for day in range(1, 29))
    assert len(parsed(project, HEADER + lines)) == 28
    assert len(calls) == 1


@pytest.mark.parametrize("lines", [11, 500])
def test_more_lines_than_the_limit_are_refused(project, monkeypatch, lines):
    monkeypatch.setattr(limits, "MAX_TABLE_LINES", 10)
    line = "a,2022-01-12,,exclude,\n"
    assert len(parsed(project, HEADER + line * 10)) == 10
    with pytest.raises(ConfigError, match="than the limit of 10"):
        parsed(project, HEADER + line * lines)
    with pytest.raises(ConfigError, match="than the limit of 10"):
        given_table(pd.DataFrame({"detector": range(lines)}))
