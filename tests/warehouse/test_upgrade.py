"""Go on from the warehouse, database copy and pfnc.toml that a release left, as releases/make.py describes."""

import json
import shutil
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from pfnc_flows.driver.runner import plain_runner
from pfnc_flows.driver.runs import run_night
from tests.support.project import Project
from tests.warehouse.releases.make import set_times

RELEASES = Path(__file__).with_name("releases")
OLD_DAYS = [date(2021, 11, day) for day in (5, 6, 7, 8)]
NEXT_DAY = date(2021, 11, 9)


@pytest.fixture(params=["4082ab6"])
def installed(request, tmp_path):
    folder = shutil.copytree(RELEASES / request.param, tmp_path / "installed")
    set_times(folder)
    return Project(folder, {"warehouse": {"url": "warehouse"}})


def query(file, sql):
    with closing(sqlite3.connect(file)) as database:
        return pd.read_sql(sql, database)


def assert_the_copy_is_in_step(project):
    columns = ["detector_id", "measure", "raw", "value", "status"]
    copied = query(project.folder / "copy.db", "SELECT * FROM cleaned ORDER BY date, detector_id, measure, timestamp")
    pd.testing.assert_frame_equal(copied[columns], project.output()[columns])


def test_nothing_is_stale(installed):
    status = installed.pfnc("status", "--end", OLD_DAYS[-1])
    assert (status.code, "0 stale, 0 absent" in status.out) == (0, True)
    assert "0 days of 4 would be cleaned" in installed.backfill(OLD_DAYS[0], OLD_DAYS[-1], "--dry-run").out


def test_the_next_night_adds_its_day_and_changes_no_other(installed):
    before = [installed.file(day).read_bytes() for day in OLD_DAYS]
    (superseded,) = (installed.warehouse / "superseded").iterdir()
    kept = superseded.read_bytes()

    assert run_night(installed.settings, plain_runner, NEXT_DAY, catch_up=True, force=False) == [NEXT_DAY]

    assert [installed.file(day).read_bytes() for day in OLD_DAYS] == before
    assert (installed.warehouse / "_superseded" / superseded.name).read_bytes() == kept
    assert not superseded.exists()
    assert_the_copy_is_in_step(installed)
    month = json.loads(installed.pfnc("totals", "--format", "json").out)
    assert [row["days"] for row in month] == [5] * 6


def test_force_cleans_an_old_day_again_and_keeps_its_readings(installed):
    day = OLD_DAYS[-1]
    before, old = installed.file(day).read_bytes(), installed.output(day)

    installed.run(day, "--force")

    assert installed.file(day).read_bytes() != before
    new, keys = installed.output(day), ["detector_id", "measure", "timestamp", "raw"]
    pd.testing.assert_frame_equal(new[keys], old[keys])
    assert (new.reason == "manual").sum() == (old.reason == "manual").sum() > 0
    assert_the_copy_is_in_step(installed)


def test_health_of_the_old_days_finds_the_silent_detector(installed):
    worst, *others = json.loads(installed.pfnc("health", "--end", "2021-11-06", "--format", "json").out)
    assert (worst["detector_id"], worst["problem"], worst["since"]) == ("b", "gap", "2021-11-06")
    assert [row["days"] for row in (worst, *others)] == [2, 2, 2]


def test_totals_of_the_old_days_are_those_of_the_source(installed):
    days = pd.DataFrame(json.loads(installed.pfnc("totals", "--by", "day", "--format", "json").out))
    days = days.set_index(["measure", "detector_id", "period"])
    sums = "SELECT station, date(timestamp) AS day, sum(flow) AS flow, sum(flow * speed) / sum(flow) AS speed"
    source = query(installed.folder / "readings.db", f"{sums} FROM readings GROUP BY 1, 2").set_index(
        ["station", "day"]
    )

    for measure in ("flow", "speed"):
        measured = days.loc[measure].query("measured_share == 1")
        assert ("a", "2021-11-07") in measured.index  # of 25 hours
        assert list(measured.mean_daily) == pytest.approx(list(source[measure][measured.index]))
    silent = days.loc["flow", "b", "2021-11-06"]
    assert (silent.measured_share, silent.lower < silent.mean_daily < silent.upper) == (0, True)


@pytest.mark.parametrize(
    ("line", "stale"),
    [("b,2021-11-06,2021-11-06,trust", 3), ("*,2021-11-01,2021-11-01,event", 4), ("b,2022-01-01,,trust", 0)],
)
def test_a_new_override_makes_stale_the_old_days_that_draw_on_its_own(installed, line, stale):
    with (installed.folder / "overrides.csv").open("a") as file:
        file.write(f"{line}\n")
    assert f"{stale} stale, 0 absent" in installed.pfnc("status", "--end", OLD_DAYS[-1]).out
