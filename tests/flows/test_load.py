"""`pfnc load`, from the files that agencies publish to a cleaned day."""

import csv
from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest
import sqlalchemy as sa

from pfnc_tasks.ingest.files.hints import Hints
from tests.support.cli import pfnc
from tests.support.exports import Loader

ROOT = Path(__file__).parents[2]
EXPORTS = ROOT.parent / "shared" / "data" / "exports"
GOOD = ["site,time,flow", *(f"A,2024-03-13 {hour}:00,{hour}" for hour in range(24))]


def rows_of(name, skip=1):
    with (EXPORTS / name).open(encoding="utf-8-sig", newline="") as file:
        return [row for row in list(csv.reader(file))[skip:] if row]


# Each gives the file's distinct readings as (detector, local time, value), with the csv module alone.
def birmingham():
    return {(row[0], row[3], float(row[2])) for row in rows_of("birmingham_parking.csv")}


def i94():
    readings = {("i94_volume", row[7], float(row[8])) for row in rows_of("i94_volume.csv")}
    return [*readings, ("i94_volume", "2012-11-04 01:00:00", 730)]  # given twice, on the night that has it twice


def mndot():
    return {("mndot_speed", time, float(value)) for time, value in rows_of("mndot_speed.csv")}


def muenster():
    rows = rows_of("muenster_2024-03.csv") + rows_of("muenster_2024-10.csv")
    return [(f"10{n}031297", f"{row[0]}:00", float(row[1 + n])) for row in rows for n in range(7)]


def scats():
    clocks = [f" {n // 4:02}:{n % 4 * 15:02}:00" for n in range(96)]
    rows = [
        (row, datetime.strptime(row[10], "%d/%m/%y").date().isoformat()) for row in rows_of("scats_october_2006.csv", 2)
    ]
    return [
        (f"{row[1]}/{row[7]}", day + clock, float(row[11 + n])) for row, day in rows for n, clock in enumerate(clocks)
    ]


def webtris():
    site = rows_of("webtris_site.csv")[0][0]
    return [(site, f"{row[0]} {row[1]}", float(row[3])) for row in rows_of("webtris_site.csv", 4)]


@pytest.mark.skipif(not EXPORTS.is_dir(), reason=f"{EXPORTS} is absent")
@pytest.mark.parametrize(
    ("independent", "zone", "measure", "kind", "minutes", "day"),
    [
        (birmingham, "Europe/London", "occupancy", "level", 30, "2016-10-04"),
        (i94, "America/Chicago", "traffic_volume", "count", 60, "2012-11-04"),
        (mndot, "America/Chicago", "speed", "speed", 5, "2015-09-01"),
        (muenster, "Europe/Berlin", "value", "count", 15, "2024-10-01"),
        (scats, "Australia/Melbourne", "value", "count", 15, "2006-10-01"),
        (webtris, "Europe/London", "total_carriageway_flow", "count", 15, "2018-01-01"),
    ],
)
def test_a_real_export_loads_and_cleans(tmp_path, monkeypatch, independent, zone, measure, kind, minutes, day):
    loader, expected = Loader(tmp_path, zone), list(independent())
    loader.load(*sorted(EXPORTS.glob(f"{independent.__name__}*")))
    settings, table = loader.settings, loader.table()
    ids, *more = (table[column] for column in settings.source.detector)
    ids = ids.str.cat(more, sep="/") if more else ids
    assert (len(table), table[measure].sum()) == (len(expected), sum(value for *_, value in expected))
    assert set(zip(ids.tolist(), table.timestamp.tolist(), table[measure].tolist(), strict=True)) == set(expected)
    assert (settings.measures[measure].kind, settings.interval.total_seconds()) == (kind, 60 * minutes)

    monkeypatch.setenv("PFNC_WINDOW_DAYS", "2")  # only to be quick
    result = pfnc("run", "--date", day, "--config", loader.config)
    assert result.code == 0, result.err
    cleaned = pd.read_parquet(tmp_path / "warehouse" / "readings" / f"date={day}").query("measure == @measure")
    of_the_day = [value for _, time, value in expected if time.startswith(day)]
    if kind == "count":
        assert (cleaned.raw.count(), cleaned.raw.sum()) == (len(of_the_day), sum(of_the_day))
    else:  # two readings off the grid can share a slot, and are then averaged
        assert 0.95 * len(of_the_day) <= cleaned.raw.count() <= len(of_the_day)
        assert cleaned.raw.mean() == pytest.approx(sum(of_the_day) / len(of_the_day), rel=0.01)


def test_it_prints_what_it_understood(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = ["Counts", "Site;Date;Flow;Note", "007;13.03.2024 08:00;1,5;x", "007;13.03.2024 08:15;2;y"]
    Loader(tmp_path).file(lines)
    assert pfnc("load", "export.csv", "--timezone", "Europe/Berlin").out.splitlines() == [
        "export.csv",
        "  Format     utf-8 text, semicolon-separated, header in row 2, decimal comma",
        "  Layout     long (a row per reading)",
        "  Detectors  1, from 'Site': '007'",
        "  Time       from 'Date', dates day-first, in Europe/Berlin, every 15min, stamps start their interval",
        "  Measure    flow, from 'Flow': count, by its name",
        "  Left out   'Note': text that is not needed to tell detectors apart",
        "  Range      2024-03-13 to 2024-03-13, with readings on 1 day",
        "  Rows       2 read, 0 rejected",
        "  Readings   2 loaded",
        "Wrote pfnc.toml.",
        'holidays = "DE" is taken from the time zone Europe/Berlin. Its regions have holidays of their own: '
        'add yours, as in "DE-BB".',
        "Next: pfnc run --date 2024-03-13",
    ]


def test_a_bad_file_does_not_stop_the_others(tmp_path):
    loader = Loader(tmp_path)
    error = loader.refusal(b"", loader.file(GOOD, "good.csv"), name="bad.csv")
    assert "bad.csv was not loaded. It is empty." in error
    assert "1 of 2 files could not be loaded" in error
    assert len(loader.table()) == 24


def test_a_dry_run_writes_nothing(tmp_path):
    assert "24 read" in Loader(tmp_path).load(GOOD, "--dry-run")
    assert [path.name for path in tmp_path.iterdir()] == ["export.csv"]


def test_a_configuration_is_never_rewritten(tmp_path):
    loader = Loader(tmp_path)
    loader.load(GOOD)
    edited = b"\xef\xbb\xbf# mine\r\n" + loader.config.read_bytes().replace(b"\n", b"\r\n")
    loader.config.write_bytes(edited)
    assert "24 already" in pfnc("load", tmp_path / "export.csv", "--config", loader.config).out
    assert loader.config.read_bytes() == edited


def test_a_password_stays_out_of_the_first_configuration(tmp_path, postgres_url, monkeypatch):
    url = sa.make_url(postgres_url)
    url = url.set(password=url.password or "s3cret")
    monkeypatch.setenv("PFNC_SOURCE__URL", url.render_as_string(hide_password=False))
    loader = Loader(tmp_path)
    assert f":{url.password}@" not in loader.load(GOOD) + loader.config.read_text()
    assert len(loader.table()) == 24


def test_what_the_command_needs_is_named(tmp_path):
    path, config = Loader(tmp_path).file(GOOD), tmp_path / "absent" / "pfnc.toml"
    assert "Name the files" in pfnc("load").err
    assert "Pass their time zone" in pfnc("load", path, "--config", config).err
    assert "Cannot write" in pfnc("load", path, "--timezone", "UTC", "--config", config).err


def test_every_flag_is_documented():
    page = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")
    assert [name for name in Hints.__dataclass_fields__ if f"`--{name.replace('_', '-')}" not in page] == []


def test_a_dry_run_needs_no_time_zone(tmp_path):
    result = pfnc("load", Loader(tmp_path).file(GOOD), "--dry-run", "--config", tmp_path / "pfnc.toml")
    assert (result.code, "in local time" in result.out) == (0, True)
