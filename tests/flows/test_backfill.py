from collections import Counter
from datetime import date, timedelta

import pandas as pd
import pytest

from pfnc_flows.driver import calendar
from pfnc_tasks.core.days import date_range
from pfnc_tasks.pipeline import steps
from tests.support.project import LAST_DAY, make_project, readings

START = LAST_DAY - timedelta(3)
DAYS = date_range(START, LAST_DAY)


def written(project):
    return {day: project.file(day).stat().st_mtime_ns for day in project.days()}


def rewritten(project, before):
    return [day for day, moment in written(project).items() if before.get(day) != moment]


def test_each_day_is_what_a_run_gives_and_each_source_day_is_read_once(tmp_path, monkeypatch):
    nightly, backfilled = (make_project(tmp_path / name, window_days=4) for name in "ab")
    for day in DAYS:
        nightly.run(day)
    backfilled.run(DAYS[1])
    reads, read_days = Counter(), steps.read_days

    def counting(settings, first, last, consume):
        reads.update(date_range(first, last))
        return read_days(settings, first, last, consume)

    monkeypatch.setattr(steps, "read_days", counting)
    monkeypatch.setattr(calendar, "_BLOCK_DAYS", 2)
    result = backfilled.backfill(START)

    assert result.code == 0
    assert set(reads) >= set(date_range(START - timedelta(3), LAST_DAY))
    assert set(reads.values()) == {1}
    assert all(nightly.file(day).read_bytes() == backfilled.file(day).read_bytes() for day in DAYS)
    assert "of 4, about" in result.out
    assert "[4 of 4]" in result.out


def test_only_stale_days_are_cleaned_again(project):
    project.backfill(START)
    before = written(project)
    assert project.backfill(START).out == f"Already current: {START} to {LAST_DAY}.\n"

    project.execute(f"UPDATE readings SET flow = flow + 1 WHERE timestamp LIKE '{DAYS[1]} 12%'")
    listed = project.backfill(START, LAST_DAY, "--dry-run").out
    assert listed.splitlines() == [
        f"{DAYS[1]}  stale: its source rows have changed",
        "1 day of 4 would be cleaned. Nothing was written.",
    ]
    assert rewritten(project, before) == []
    project.backfill(START)
    assert rewritten(project, before) == [DAYS[1]]


@pytest.mark.parametrize(
    ("changes", "stale"),
    [
        ({"measures": {"speed": {"max": 90}}}, True),
        ({"source": {"where": "flow >= 0"}}, True),
        ({"on_fault": "flag"}, True),
        ({"on_fault": "replace", "lookback_days": 5, "measures": {"speed": {"unit": "mph"}}}, False),
        ({"source": {"url": "sqlite:///readings.db", "timeout": "1min"}, "compute": {"workers": 1}}, False),
    ],
)
def test_only_settings_that_decide_the_result_make_a_day_stale(project, changes, stale):
    project.run()
    listed = project.configure(**changes).backfill(LAST_DAY, LAST_DAY, "--dry-run").out
    assert ("the settings have changed" in listed) == stale


def test_a_dry_run_leaves_no_trace(project):
    assert f"{START}  absent" in project.backfill(START, LAST_DAY, "--dry-run").out
    assert not project.warehouse.exists()


def test_force_redoes_current_days_but_keeps_one_that_the_source_has_lost(project):
    project.backfill(DAYS[-2])
    before = written(project)
    project.execute(f"DELETE FROM readings WHERE timestamp LIKE '{DAYS[-2]}%'")

    result = project.backfill(DAYS[-2], LAST_DAY, "--force")

    assert rewritten(project, before) == [LAST_DAY]
    assert f"no longer has their rows: {DAYS[-2]}." in result.err


def test_one_bad_day_does_not_stop_the_others(project, monkeypatch):
    clean_group = steps.clean_group

    def failing(group, *rest):
        if group.wanted == (DAYS[1],):
            raise MemoryError("no room")
        return clean_group(group, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(steps, "clean_group", failing)
        result = project.backfill(START)

    assert result.code == 1
    assert f"Error: 1 day failed. Redo: {DAYS[1]}." in result.err
    assert project.days() == [DAYS[0], *DAYS[2:]]
    before = written(project)
    assert project.backfill(START).code == 0
    assert rewritten(project, before) == [DAYS[1]]


def test_days_before_the_first_row_fail_alone(project):
    result = project.backfill(date(2022, 1, 5), date(2022, 1, 7))

    assert "2 days failed. Redo: 2022-01-05 to 2022-01-06." in result.err
    assert project.days() == [date(2022, 1, 7)]


def test_a_damaged_day_is_replaced_only_by_force(project):
    project.run()
    content = project.file().read_bytes()
    project.file().write_bytes(content[:100])

    result = project.backfill(DAYS[-2])
    assert "is damaged" in result.err
    assert project.days() == DAYS[-2:]
    project.run(LAST_DAY, "--force")
    assert project.file().read_bytes() == content


def test_fast_publishes_several_days_from_a_window_and_resumes_to_the_same_files(tmp_path):
    whole, resumed = (make_project(tmp_path / name, readings(days=14), window_days=12) for name in "ab")
    whole.backfill(START, LAST_DAY, "--fast")
    resumed.backfill(START, LAST_DAY, "--fast")
    fast = [day for day in DAYS if whole.provenance(day).fast]

    assert len({whole.provenance(day).window_end for day in DAYS}) == 2
    assert len(fast) == 2
    assert whole.output().value.notna().all()
    resumed.file(whole.provenance(fast[0]).window_end).unlink()
    resumed.file(fast[-1]).unlink()
    resumed.backfill(START, LAST_DAY, "--fast")
    pd.testing.assert_frame_equal(whole.output(), resumed.output())

    before = written(whole)
    whole.backfill(START)
    assert rewritten(whole, before) == fast


@pytest.mark.parametrize(
    ("start", "end", "words"),
    [("2022-01-14", "2022-01-07", "is before the start"), ("1970-01-01", "2022-01-07", "beyond the limit of 10,000")],
)
def test_an_impossible_range_is_refused(project, start, end, words):
    result = project.backfill(start, end)
    assert result.code == 1
    assert words in result.err


def test_status_tells_published_stale_and_absent_days_apart(project):
    project.backfill(START, DAYS[1])
    project.execute(f"UPDATE readings SET flow = flow + 1 WHERE timestamp LIKE '{DAYS[1]} 12%'")

    lines = [" ".join(line.split()) for line in project.pfnc("status", "--end", LAST_DAY).out.splitlines()]

    assert lines[0].startswith(f"{START} published (")
    assert lines[1].startswith(f"{DAYS[1]} stale: its source rows have changed")
    assert lines[2:] == [
        f"{DAYS[2]} to {LAST_DAY} absent",
        "1 day published, 1 stale, 2 absent.",
        "Edition: provisional.",
        f"To bring them up to date: pfnc backfill --start {DAYS[1]} --end {LAST_DAY}",
    ]


def test_readings_that_the_source_drops_are_kept_aside(project):
    project.run()
    before = project.file().read_bytes()
    project.execute(f"DELETE FROM readings WHERE timestamp LIKE '{LAST_DAY} 0%'")

    assert "fewer than were published" in project.run().err
    assert [file.read_bytes() for file in (project.warehouse / "_superseded").iterdir()] == [before]
    assert list(project.warehouse.rglob("*.parquet")) == [project.file()]
    assert project.provenance().raw_readings == project.output().raw.count()


def test_settings_that_match_no_row_fail_a_published_day_and_keep_it(project):
    project.run()
    before = written(project)
    result = project.configure(source={"where": "station = 'z'"}).pfnc("run", "--date", LAST_DAY, "--force")

    assert result.code == 1
    assert "with them the source has no row" in result.err
    assert rewritten(project, before) == []
    assert "0 stale, 0 absent, 1 unknown." in project.pfnc("status", "--end", LAST_DAY).out


def test_fast_invents_nothing_before_a_detector_s_first_day(tmp_path):
    frame = readings(last=date(2022, 1, 16))
    frame = frame[(frame.station != "c") | (frame.timestamp >= "2022-01-16")]
    project = make_project(tmp_path, frame, window_days=28)
    project.backfill(date(2022, 1, 15), date(2022, 1, 16), "--fast")

    assert set(project.output("2022-01-15").query("detector_id == 'c'").status) == {"missing"}
