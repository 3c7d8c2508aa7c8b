"""The final edition, through the command. With `window_days = 8`, a block has 8 days and 2 more on each side."""

import io
import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa
from prefect.client.schemas.sorting import ArtifactSort

import pfnc_flows
from pfnc_tasks import DataError
from pfnc_tasks.core.days import DAY, date_range, yesterday
from pfnc_tasks.pipeline import steps
from pfnc_tasks.pipeline.job import job_of
from pfnc_tasks.warehouse import mirror
from pfnc_tasks.window.final import FinalBlock
from tests.support.handed import watch_recovery
from tests.support.project import LAST_DAY, ZONE, make_project, readings

FIRST, LAST = date(2021, 12, 29), date(2022, 1, 5)  # one block
MIDDLE = FIRST + 3 * DAY
COUNTS = {"speed": None}


def network(folder, frame=None, **settings):
    return make_project(folder, readings(days=36) if frame is None else frame, **{"measures": COUNTS} | settings)


def without(frame, first, last, station=None):
    chosen = frame.timestamp.dt.date.between(first, last)
    return frame[~(chosen & (frame.station == station) if station else chosen)]


def finalise(project, start=MIDDLE, end=None, *flags):
    result = project.backfill(start, end or start, "--final", "--no-record", *flags)
    assert result.code == 0, result.err
    return result


def copies(project):
    return [path.read_bytes() for path in project.warehouse.glob("_superseded/*")]


def raise_counts(project, day):
    project.execute(f"UPDATE readings SET flow = flow + 60 WHERE station = 'a' AND timestamp LIKE '{day}%'")


@pytest.fixture
def project(tmp_path):
    return network(tmp_path)


def test_blocks_are_fixed_by_the_calendar(project):
    assert {FinalBlock.of(day, project.settings, LAST_DAY) for day in date_range(FIRST, LAST)} == {
        FinalBlock(FIRST, LAST, LAST_DAY)
    }
    assert FinalBlock.of(FIRST, project.settings).horizon == LAST + 365 * DAY


def test_the_same_rows_give_the_same_file_however_the_range_is_cut(tmp_path):
    frame = without(readings(days=36), date.min, MIDDLE, "c")
    whole, cut = (network(tmp_path / name, frame, group_size=3, detectors="detectors.csv") for name in ("whole", "cut"))
    for one in (whole, cut):
        (one.folder / "detectors.csv").write_text(f"detector,start,end\nb,2020-01-01,{LAST - 2 * DAY}\n")
    finalise(whole, FIRST - DAY, LAST)
    for day in (LAST, MIDDLE):
        finalise(cut, day)
        assert cut.file(day).read_bytes() == whole.file(day).read_bytes()
    footer = whole.provenance(MIDDLE)
    assert (footer.edition, footer.last_seen, footer.fast) == ("final", LAST_DAY, False)
    assert ["c" in set(whole.output(day).detector_id) for day in (MIDDLE, MIDDLE + DAY)] == [False, True]


def test_recovery_is_given_the_later_days_with_overrides_and_holidays(tmp_path, monkeypatch):
    frame = without(readings(days=45, last=date(2022, 1, 20), gaps=0), LAST + 3 * DAY, LAST + 3 * DAY)
    project = network(tmp_path, frame, overrides="overrides.csv", holidays="US")
    (tmp_path / "overrides.csv").write_text("detector,start,end,action\na,2022-01-10,2022-01-10,exclude\n")
    calls = watch_recovery(monkeypatch)
    finalise(project)

    ((measure,), axes) = calls[0].measures, calls[0].axes
    assert (axes.dates[0], axes.dates[-1], axes.wanted) == (FIRST - 2 * DAY, LAST + 2 * DAY, 10)
    assert date(2022, 1, 17) in axes.holidays
    absent = np.isnan(measure.later.hourly).all(axis=2)
    assert absent.shape == (4, 13)
    assert np.argwhere(absent).tolist() == [[0, 0], [1, 0], [1, 2], [2, 0], [3, 0]]


@pytest.mark.parametrize("settings", [{"history_days": 0}, {"window_days": 1}])
def test_short_windows_and_no_history(tmp_path, settings):
    project = network(tmp_path, **settings)
    finalise(project, FIRST)
    footer = project.provenance(FIRST)
    assert footer.last_seen == (LAST_DAY if project.settings.has_history else footer.window_end) > FIRST
    assert footer.share("missing") == 0


def test_a_long_silence_is_estimated_only_if_it_ends(tmp_path):
    frame = without(without(readings(days=40), FIRST - 9 * DAY, LAST + 5 * DAY, "a"), FIRST - 3 * DAY, LAST_DAY, "b")
    project = network(tmp_path, frame, max_gap_days=2)
    finalise(project, FIRST, LAST)
    statuses = project.output(MIDDLE).groupby("detector_id").status.agg(set)
    assert (statuses["a"], statuses["b"]) == ({"imputed"}, {"missing"})
    assert "b" not in set(project.output(LAST).detector_id)


def test_a_block_that_starts_in_an_outage_of_the_feed(tmp_path):
    project = network(tmp_path, without(readings(days=36), FIRST - 4 * DAY, FIRST + DAY))
    finalise(project, FIRST)
    assert project.provenance(FIRST).share("imputed") == 1


def test_each_day_has_its_own_network_factor(tmp_path):
    frame = readings(tuple("abcdefgh"), days=60)
    frame.loc[frame.timestamp.dt.date == MIDDLE, "flow"] *= 12
    project = network(tmp_path, frame)
    finalise(project, FIRST, LAST)
    assert [day for day in project.days() if project.provenance(day).measures["flow"].network_factor] == [MIDDLE]


def test_a_final_day_stays_final_until_it_is_forced(project):
    project.run(MIDDLE)
    assert f"{MIDDLE}  provisional, to be made final" in finalise(project, MIDDLE, MIDDLE, "--dry-run").out
    assert "Totals moved, over 1 replaced day: flow" in finalise(project).out
    first = project.file(MIDDLE).read_bytes()

    raise_counts(project, MIDDLE + DAY)
    for result in (project.run(MIDDLE), finalise(project), project.backfill(MIDDLE, MIDDLE, "--fast")):
        assert "Already current" in result.out
    with job_of(project.settings) as job:
        window = steps.window(job, steps.read(job, job.settings.window_start(MIDDLE), MIDDLE))
        parts = [steps.recover(job, group) for group in window.groups]
        with pytest.raises(DataError, match="is final"):
            steps.publish(job, window, parts)
    assert (project.file(MIDDLE).read_bytes(), copies(project)) == (first, [])

    raise_counts(project, MIDDLE)
    assert "final, stale: its source rows" in project.pfnc("status", "--end", MIDDLE).out
    assert f"1 detector-day by over 1%, most a on {MIDDLE}" in " ".join(project.run(MIDDLE).out.split())
    assert (project.provenance(MIDDLE).edition, copies(project)) == ("final", [first])
    finalise(project, MIDDLE, MIDDLE, "--force")
    assert len(copies(project)) == 1  # the file is the same

    project.run(MIDDLE, "--force")
    assert (project.provenance(MIDDLE).edition, len(copies(project))) == ("provisional", 2)


def test_purged_days_are_kept(project):
    project.backfill(FIRST, FIRST + 2 * DAY, "--fast")
    project.execute(f"DELETE FROM readings WHERE timestamp < '{FIRST + DAY} 08'")
    assert "no longer has their rows" in finalise(project, FIRST, FIRST + 2 * DAY).err
    assert [project.provenance(day).edition for day in project.days()] == ["provisional", "provisional", "final"]


def test_days_after_the_last_row_are_left_out(project):
    assert "last row is earlier" in finalise(project, LAST_DAY, LAST_DAY + DAY).err
    assert project.days() == [LAST_DAY]


def test_a_backfill_that_stands_for_a_night_finalises_the_days_that_are_old_enough(tmp_path):
    last = yesterday(ZONE)
    project = network(tmp_path, readings(last=last), window_days=4, lookback_days=1)
    project.backfill(last - 4 * DAY, last - DAY, "--fast")
    project.configure(final_after_days=3)
    assert "0 stale" in project.pfnc("status").out

    result = project.backfill(last, last)
    assert f"Made final: {last - 4 * DAY} to {last - 3 * DAY}." in result.out
    assert "Totals moved, over 2 replaced days" in result.out
    assert [project.provenance(day).is_final for day in project.days()] == [True, True, False, False, False]
    assert "is final" not in project.pfnc("run").out


def test_a_recorded_night_reports_what_changed_and_is_not_degraded_by_it(prefect_api, tmp_path):
    last = yesterday(ZONE)
    frame = without(readings(last=last), last - DAY, last - DAY)
    project = network(tmp_path, frame, window_days=4, lookback_days=1, history_days=0)
    project.run(last - DAY)
    project.configure(final_after_days=1)
    state = pfnc_flows.nightly(str(project.config), return_state=True)

    assert (state.name, state.result()) == ("Completed", [last, last - DAY])
    final, report = prefect_api.read_artifacts(sort=ArtifactSort.CREATED_DESC, limit=2)
    assert final.key.startswith(f"pfnc-final-{last - DAY}-")
    assert report.key.startswith(f"pfnc-report-{last}-")
    assert "Totals moved" in final.data


def test_a_copy_goes_on_if_its_table_of_editions_is_refused(project, monkeypatch):
    create = mirror._create

    def refusing(connection, table):
        if table.name.endswith("_editions"):
            raise sa.exc.ProgrammingError(None, None, Exception("permission denied"))
        create(connection, table)

    monkeypatch.setattr(mirror, "_create", refusing)
    copy = f"sqlite:///{project.folder / 'copy.db'}"
    project.configure(history_days=0, warehouse={"database": copy, "table": "clean"})
    assert "Could not create the table 'clean_editions'" in project.run().err
    assert len(pd.read_sql_table("clean", sa.create_engine(copy, poolclass=sa.NullPool))) == 4 * 24


def test_every_report_names_the_edition(project):
    copy = f"sqlite:///{project.folder / 'copy.db'}"
    project.configure(warehouse={"database": copy, "table": "clean"})
    finalise(project, MIDDLE - DAY, MIDDLE)
    engine = sa.create_engine(copy, poolclass=sa.NullPool)
    with engine.begin() as connection:  # as an earlier release left it
        connection.exec_driver_sql("DROP TABLE clean_editions")
    project.run(MIDDLE + DAY)

    with engine.connect() as connection:
        rows = connection.exec_driver_sql("SELECT edition, last_seen FROM clean_editions ORDER BY date").all()
    assert rows == [("final", str(LAST_DAY))] * 2 + [("provisional", str(MIDDLE + DAY))]
    sentence = f"Edition: final for {MIDDLE - DAY} to {MIDDLE}, and provisional for {MIDDLE + DAY}."
    assert sentence in " ".join(project.pfnc("status").out.split())
    assert sentence in " ".join(project.pfnc("health").err.split())
    for command in ("totals", "health"):
        table = pd.read_csv(io.StringIO(project.pfnc(command, "--by", "month", "--format", "csv").out))
        assert dict(zip(table.period, table.edition, strict=True)) == {"2021-12": "final", "2022-01": "mixed"}
    assert (
        json.loads(project.pfnc("health", "--start", MIDDLE + DAY, "--format", "json").out)[0]["edition"]
        == "provisional"
    )
