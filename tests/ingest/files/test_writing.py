"""Loading into each database: whole or not at all, with no duplicate, and no reading lost."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest
import sqlalchemy as sa

from pfnc_tasks.ingest.database.reader import read_days
from pfnc_tasks.ingest.files import staging
from pfnc_tasks.ingest.files.hints import Hints
from pfnc_tasks.ingest.files.loading.load import load_files
from pfnc_tasks.ingest.grid.sorter import grid_days

HEADER = "site,time,flow"
AUTUMN = date(2024, 10, 27)


@pytest.fixture
def anywhere(loader, database_url, monkeypatch):
    monkeypatch.setenv("PFNC_SOURCE__URL", database_url)
    return loader


def hours(first, last, site="A"):
    return [HEADER, *(f"{site},2024-03-{13 + h // 24} {h % 24}:00,{h}.1" for h in range(first, last))]


def execute(url, *statements):
    with sa.create_engine(url, poolclass=sa.NullPool).begin() as connection:
        for statement in statements:
            connection.exec_driver_sql(statement)


def configure(loader, source=""):
    lines = ['timezone = "Europe/Berlin"', 'interval = "1h"', "[source]", 'table = "readings"', 'detector = "site"']
    rest = ['timestamp = "stamp"', source, "[measures.flow]", 'kind = "count"', "[warehouse]", 'url = "warehouse"']
    loader.config.write_text("\r\n".join(lines + rest), encoding="utf-8-sig")


def as_cleaning_reads(loader, day):
    """The first detector's flow in each slot of the day."""
    settings = loader.settings
    [(_, grid)] = read_days(settings, day, day, lambda batches: list(grid_days(batches, [day], settings)))
    return [
        None if value != value else value for value in grid["value"][0, list(settings.measures).index("flow")].tolist()
    ]


def test_loading_twice_or_overlapping_adds_no_duplicates(anywhere):
    assert "30 loaded" in anywhere.load(hours(0, 30))
    assert "0 loaded, 30 already in the table" in anywhere.load(hours(0, 30))
    assert "10 loaded, 10 already in the table, 1 repeated" in anywhere.load([*hours(20, 40), hours(39, 40)[1]])
    assert sorted(anywhere.table().flow) == [hour + 0.1 for hour in range(40)]
    assert as_cleaning_reads(anywhere, date(2024, 3, 13)) == [hour + 0.1 for hour in range(24)]


def test_conflicting_readings_are_all_kept(anywhere):
    anywhere.load(hours(0, 5))
    revised = [*hours(0, 2), "A,2024-03-13 02:00,77"]
    assert (
        "1 reading in conflict with another for the same detector and time, first 'A' at 2024-03-13 02:00"
        in anywhere.load(revised)
    )
    anywhere.load(revised)
    assert sorted(anywhere.table().flow) == [0.1, 1.1, 2.1, 3.1, 4.1, 77]


def test_names_stay_text(anywhere):
    names = ["007", "7", "a", "A", "'; --", "100%", "a\\b", "東京🚗", ":x", "\\N"]
    lines = ["order,time,flow", *(f"{name},2024-03-13 08:00:00.250,{n}" for n, name in enumerate(names))]
    flags = ("--detector", "order", "--measure", 'flow=a "b" %s :c', "--interval", "1h")
    anywhere.load(lines, *flags)
    assert "0 loaded, 10 already" in anywhere.load(lines, *flags)
    assert dict(zip(anywhere.table()['a "b" %s :c'], anywhere.table()["order"], strict=True)) == dict(enumerate(names))


def test_a_file_that_fails_on_its_last_day_leaves_nothing(anywhere, database_url, monkeypatch):
    monkeypatch.setattr(staging, "SPAN_READINGS", 10)
    execute(database_url, "CREATE TABLE readings (site TEXT, stamp TIMESTAMP, flow DOUBLE PRECISION CHECK (flow < 70))")
    configure(anywhere)
    anywhere.load(hours(0, 2))
    assert "constraint" in anywhere.refusal(hours(0, 72)).lower()
    assert len(anywhere.table()) == 2


def test_loads_at_once_add_no_duplicates(anywhere):
    anywhere.load(hours(0, 2))
    path = anywhere.file(hours(0, 300))
    with ThreadPoolExecutor(3) as pool:
        outcomes = pool.map(lambda _: list(load_files([path], anywhere.config, Hints())), range(3))
    assert sorted(loaded.written.loaded for [loaded] in outcomes) == [0, 0, 298]
    assert len(anywhere.table()) == 300


def autumn(*flows, offsets=False):
    stamps = ("00:00+02", "01:00+02", "02:00+02", "02:00+01", "03:00+01", "04:00+01")
    return [HEADER, *(f"A,{AUTUMN} {s if offsets else s[:5]},{flow}" for s, flow in zip(stamps, flows, strict=True))]


def test_both_passes_of_the_repeated_hour_reach_cleaning(anywhere):
    for _ in range(2):
        assert "conflict" not in anywhere.load(autumn(1, 2, 9, 3, 4, 5))
    assert as_cleaning_reads(anywhere, AUTUMN)[:6] == [1, 2, 9, 3, 4, 5]


@pytest.mark.parametrize(
    ("form", "passes"),
    [
        *((form, (9, 3)) for form in ("newest first", "offsets", "offsets into local", "local into UTC")),
        *((form, (0, 0)) for form in ("plain", "every row twice")),
        *((form, ("", 3)) for form in ("plain", "offsets into local", "local into UTC")),
    ],
)
def test_the_repeated_hour_in_any_form(loader, form, passes):
    flows = (1, 2, *passes, 4, 5)
    header, *rows = autumn(*flows, offsets=form.startswith("offsets"))
    rows = {"newest first": rows[::-1], "every row twice": [row for row in rows for _ in "12"]}.get(form, rows)
    if "into" in form:
        loader.load([HEADER, *(f"A,2024-10-20 0{hour}:00{'Z' * ('UTC' in form)},5" for hour in (1, 2))])
    loader.load([header, *rows])
    held = loader.rows()
    loader.load([header, *rows])
    assert loader.rows() == held
    assert as_cleaning_reads(loader, AUTUMN)[:6] == [None if flow == "" else flow for flow in flows]


@pytest.mark.parametrize(("suffix", "counts"), [("", "4 loaded"), ("Z", "3 loaded, 1 rejected (skipped hour)")])
def test_the_skipped_hour_is_reported(loader, suffix, counts):
    loader.load([HEADER, f"A,2024-03-20 01:00{suffix},5", f"A,2024-03-20 02:00{suffix},5"])
    out = loader.load([HEADER, *(f"A,2024-03-31 0{hour}:00,{hour}" for hour in range(4))])
    assert counts in out
    assert "1 reading at a time that the clocks skipped" in out


@pytest.mark.parametrize(("header", "flags"), [("site,time (UTC),flow", ()), (HEADER, ("--timestamp-zone", "UTC"))])
def test_times_in_another_zone(loader, header, flags):
    loader.load([header, *hours(0, 3)[1:]], *flags)
    assert as_cleaning_reads(loader, date(2024, 3, 13))[:4] == [None, 0.1, 1.1, 2.1]


@pytest.mark.parametrize(
    ("column", "first"),
    [
        ("BIGINT", "1710284400000"),
        ("TEXT", "'2024-03-13T00:00'"),
        ("ZONED", "'2024-03-12 23:00:00'"),
    ],
)
def test_a_table_of_the_operators_keeps_its_form_of_time(anywhere, database_url, column, first):
    setup = ()
    if column == "ZONED" and database_url.startswith("postgresql"):
        column, setup = "TIMESTAMPTZ", ("SET TimeZone = 'UTC'",)
    elif column == "ZONED":
        is_sqlite = database_url.startswith("sqlite")
        column, first = "TIMESTAMP", first[:-1] + "+00:00'" if is_sqlite else first
        setup = () if is_sqlite else ("SET time_zone = '+00:00'",)
    table = f"CREATE TABLE readings (site INTEGER, stamp {column}, flow NUMERIC(6, 1), note TEXT)"
    execute(database_url, *setup, table, f"INSERT INTO readings VALUES (7, {first}, 0.1, 'mine')")
    configure(anywhere)
    assert "2 loaded, 1 already" in anywhere.load(hours(0, 3, site="7"))
    assert as_cleaning_reads(anywhere, date(2024, 3, 13))[:4] == [0.1, 1.1, 2.1, None]
    assert "would alter the reading of '007'" in anywhere.refusal(hours(0, 3, site="007"))
    assert len(anywhere.table()) == 3


@pytest.mark.parametrize("first", ["1710284400", "'2024-03-12T23:00Z'"])
def test_epoch_seconds_and_text_with_a_zone_are_kept_too(loader, monkeypatch, first):
    url = f"sqlite:///{loader.folder / 'source.db'}"
    monkeypatch.setenv("PFNC_SOURCE__URL", url)
    execute(url, "CREATE TABLE readings (site, stamp, flow)", f"INSERT INTO readings VALUES ('A', {first}, 0.1)")
    configure(loader)
    assert "2 loaded, 1 already" in loader.load(hours(0, 3))
    assert as_cleaning_reads(loader, date(2024, 3, 13))[:4] == [0.1, 1.1, 2.1, None]


def test_new_measures_and_the_columns_of_where_are_added(anywhere):
    lines = ["site,time,flow,speed,Pct Observed", "A,2024-03-13 01:00,8,60,100", "A,2024-03-13 02:00,9,60,50.5"]
    configure(anywhere)
    assert "'speed' is not loaded" in anywhere.load([lines[0], "A,2024-03-13 00:00,7,60,100"])
    configure(anywhere, 'where = "pct_observed = 100"\n[measures.speed]\nkind = "speed"')
    anywhere.load(lines)
    assert "0 loaded, 2 already" in anywhere.load(lines)
    assert "may hide its rows" in anywhere.load([HEADER, "A,2024-03-13 01:00,8"])
    assert [row[2:] for row in anywhere.rows()] == [(7, None, None), (8, 60, 100), (9, 60, 50.5)]
    assert as_cleaning_reads(anywhere, date(2024, 3, 13))[:3] == [None, 8, None]


def test_a_view_is_refused(anywhere, database_url):
    execute(database_url, "CREATE VIEW readings AS SELECT 1 AS site")
    configure(anywhere)
    assert "is a view" in anywhere.refusal(hours(0, 3))


def test_a_table_with_no_transactions_is_refused(loader, mariadb_url, monkeypatch):
    monkeypatch.setenv("PFNC_SOURCE__URL", mariadb_url)
    execute(mariadb_url, "CREATE TABLE readings (site TEXT, stamp DATETIME, flow DOUBLE) ENGINE = MyISAM")
    configure(loader)
    assert "MyISAM, which cannot undo half a load" in loader.refusal(hours(0, 3))


def test_files_that_name_no_detector(loader):
    def nameless(first, flow):
        return ["time,flow", *(f"2024-03-13 {hour}:00,{flow + hour}" for hour in range(first, first + 4))]

    loader.load(nameless(0, 10), name="north_2024-03.csv")
    loader.load(nameless(2, 10), name="north_2024-04 (1).csv.gz")
    loader.load(nameless(0, 50), name="south.csv")
    loader.load(nameless(4, 50), "--detector-id", "south")
    assert loader.table().detector.value_counts().to_dict() == {"north": 6, "south": 8}


def test_loading_again_with_other_kept_columns_updates_the_rows(anywhere):
    lines = ["site,time,flow,status,temp", *(f"{row},ok,{n}.5" for n, row in enumerate(hours(0, 3)[1:]))]
    anywhere.load(lines)
    assert "0 loaded, 3 already in the table, 3 of those given" in anywhere.load(lines, "--keep", "status")
    for flags in (("--keep", "temp"), (), ("--keep", "temp", "--keep", "status")):
        assert "0 loaded, 3 already" in anywhere.load(lines, *flags)
    assert sorted(row[2:] for row in anywhere.rows()) == [(n + 0.1, "ok", n + 0.5) for n in range(3)]


def test_an_id_that_is_stored_with_a_non_breaking_space_is_still_added_to(anywhere, database_url):
    table = "CREATE TABLE readings (site TEXT, stamp TEXT, flow DOUBLE PRECISION)"
    execute(database_url, table, "INSERT INTO readings VALUES ('Mill\xa0Lane', '2024-03-13 00:00:00', 0.1)")
    configure(anywhere)
    assert "1 loaded, 1 already" in anywhere.load(hours(0, 2, site="Mill\xa0Lane"))
    assert "1 loaded, 2 already" in anywhere.load(hours(0, 3, site="Mill Lane"))
    assert set(anywhere.table().site) == {"Mill\xa0Lane"}
