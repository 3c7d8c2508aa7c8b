"""Which rows are asked for: the window's, by table or query, with the operator's own condition."""

from datetime import date, datetime, timedelta

import pytest
import sqlalchemy as sa

from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.database.engine import connect
from pfnc_tasks.ingest.database.extent import source_extent
from pfnc_tasks.ingest.database.probe import probe
from pfnc_tasks.ingest.database.reader import read_days
from pfnc_tasks.ingest.database.statement import select_days
from pfnc_tasks.pipeline import steps
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.warehouse.storage.folder import Folder
from tests.support.sources import COLUMNS, LAST, cells_of, plain_rows, seen, some_readings

READINGS = some_readings()
WRITERS = {
    "naive": lambda one: str(one.wall()),
    "text": lambda one: one.wall().isoformat(),
    "BIGINT": lambda one: int(one.start.timestamp()),
}


def table_of(database, readings, kind, **options):
    rows = [(one.detector, WRITERS[kind](one), one.flow, one.speed) for one in readings]
    return database.table(rows, COLUMNS | {"time": kind}, **options)


@pytest.mark.parametrize("kind", WRITERS)
def test_only_the_rows_of_the_window_leave_the_database(database, kind):
    month = some_readings(detectors=("a",), last=LAST + timedelta(5), days=12, gaps=0)
    settings = database.settings(table_of(database, month, kind))
    assert read_days(settings, LAST, LAST, lambda batches: sum(len(batch.values[0]) for batch in batches)) == 24


@pytest.mark.parametrize("kind", WRITERS)
def test_the_filter_is_bound_and_can_use_an_index(sqlite, kind):
    settings = sqlite.settings(table_of(sqlite, READINGS, kind, index="time"))
    with connect(settings.source.url) as connection:
        statement = select_days(settings, probe(connection, settings, LAST, LAST), "sqlite", LAST, LAST).compile(
            connection
        )
        parameters = tuple(str(statement.params[name]) for name in statement.positiontup)
        plan = str(connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {statement}", parameters).all())
    assert "USING INDEX" in plan
    assert "SCAN" not in plan
    assert not any(digits in str(statement) for digits in ("2022", "1642"))


def test_where_is_the_operators_own_sql(database):
    rows = [(*row, "10:30 :start 100%" if row[0] == "a" else "bad") for row in plain_rows(READINGS)]
    where = "note LIKE '10:30 :start%' OR station = '7' -- it's a comment"
    around = [(*row, "10:30 :start") for row in plain_rows(some_readings(last=LAST - timedelta(2)))]
    result = database.read(rows + around, COLUMNS | {"note": "text"}, source={"where": where})
    assert result.raw == cells_of([one for one in READINGS if one.detector != "007"])


def test_a_query_may_have_comments_colons_and_a_with_clause(database):
    table = database.table(plain_rows(READINGS))
    start = ":start::timestamp" if database.backend == "postgresql" else ":start"
    query = f"""-- what's read: from :start
        WITH recent AS (SELECT * FROM {table} WHERE time >= {start} AND time < :end AND station NOT LIKE '%:x?')
        SELECT station AS id, time, flow, speed /* :end */ FROM recent;
        -- done
    """
    result = seen(database.settings(source={"query": query, "detector": "id", "where": "flow > 0"}))
    assert result.raw == cells_of(READINGS)


def test_a_value_that_the_query_cannot_cast_costs_only_the_days_near_it(postgresql, tmp_path):
    rows = plain_rows(some_readings(days=4))
    table = postgresql.table([(*rows[0][:3], "n/a"), *rows[1:]], COLUMNS | {"speed": "text"})
    query = f"SELECT station, time, flow, speed::float AS speed FROM {table} WHERE time >= :start AND time < :end"
    job = Job(postgresql.settings(source={"query": query}), (), Folder.at(tmp_path))
    spoilt, *_, sound = steps.read(job, LAST - timedelta(3), LAST)
    assert "invalid input syntax" in spoilt.failure
    assert sound.failure is None
    assert sound.index.rows.used == sum(one.local().date() == LAST for one in some_readings(days=4))


@pytest.mark.parametrize("index", [None, "time"])
@pytest.mark.parametrize("kind", WRITERS)
def test_the_extent_is_the_days_with_rows(database, kind, index):
    stray = READINGS[0]._replace(start=datetime.fromisoformat("2099-01-01 20:00Z"))
    table = table_of(database, [stray, *some_readings(last=date(2021, 3, 14), days=3), *READINGS], kind, index=index)
    odd = {"naive": [None], "text": [None, "14/01/2022", "2022-13-45 10:00", "soon"], "BIGINT": [None, -1]}[kind]
    database.execute(f"INSERT INTO {table}", *[("a", time, 1, 1) for time in odd], ("out", WRITERS[kind](stray), 1, 1))
    extent = source_extent(database.settings(table, source={"where": "station <> 'out'"}))
    expected = ["2021-03-12", "2021-03-13", "2021-03-14", "2022-01-13", "2022-01-14", "2099-01-01"]
    assert (list(map(str, extent.days)), extent.unplaced) == (expected, len(odd))


def test_the_extent_of_an_indexed_table_needs_no_pass_over_it(sqlite):
    settings, statements = sqlite.settings(table_of(sqlite, READINGS, "naive", index="time")), []

    def note(connection, cursor, statement, *rest):
        statements.append(statement)

    sa.event.listen(sa.Engine, "before_cursor_execute", note)
    try:
        assert source_extent(settings).days == [LAST - timedelta(1), LAST]
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", note)
    assert statements
    assert not any("GROUP BY" in statement for statement in statements)


@pytest.mark.parametrize("query", [False, True])
def test_an_empty_window_names_the_dates_that_the_source_holds(database, query):
    table = table_of(database, READINGS, "BIGINT")
    sql = f"SELECT * FROM {table} WHERE time >= :start AND time < :end"
    settings = database.settings(source={"query": sql}) if query else database.settings(table)
    with pytest.raises(
        DataError, match=r"no row from 2023-05-01 to 2023-05-02. It holds rows for 2022-01-13 to 2022-01-14"
    ):
        seen(settings, date(2023, 5, 2))
