"""Each refusal names its cause, only passing failures are transient, and no error shows a password."""

import socket
import subprocess
import sys
import time
import traceback
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa
from pydantic import SecretStr

from pfnc_tasks.config import limits
from pfnc_tasks.errors import ConfigError, DataError, PfncError, TransientError
from pfnc_tasks.ingest.database import arrow, plain, reader
from pfnc_tasks.ingest.database.failures import translated
from pfnc_tasks.ingest.database.reader import read_days
from tests.support.sources import COLUMNS, LAST, Database, cells_of, plain_rows, seen, some_readings

ROWS = plain_rows(some_readings())
PASSWORD = "s3cret/p@ss"


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"table": "nowhere"}, "no table 'nowhere'"),
        ({"table": "nowhere.readings"}, "no schema 'nowhere'"),
        ({"detector": "staton"}, "no column 'staton'. Did you mean 'station'"),
        ({"timestamp": "when"}, "no column 'when'. It has: 'station', 'time', 'flow', 'speed'"),
        ({"where": "timeout = 1"}, "Could not read .*timeout"),
        ({"where": "flow >"}, "Could not read .*syntax"),
        ({"table": None, "query": "SELECT * FROM deadlock"}, "Could not run the query .*deadlock"),
        ({"table": None, "query": "SELECT 1 AS station"}, "no column 'time'"),
    ],
)
def test_wrong_names_are_configuration_errors(database, source, message):
    with pytest.raises(ConfigError, match=message):
        seen(database.settings(database.table(ROWS[:1]), source=source))


@pytest.mark.parametrize(
    ("kind", "value", "message"),
    [
        ("text", "14/01/2022 08:00", "holds '14/01/2022 08:00', which is not a time .* source.query"),
        ("text", "2022-01-14 08:00 PM", "holds '2022-01-14 08:00 PM', which is not a time"),
        ("BIGINT", 20220114, "holds 20220114, which is not a time"),
        ("BIGINT", 20220114080000, "holds 20220114080000, which is not a time"),
        ("DATE", "2022-01-14", r'dates with no time of day.* timestamp = \["time", "that column"\]'),
    ],
)
def test_times_that_would_be_misread_are_refused(database, kind, value, message):
    with pytest.raises(ConfigError, match=message):
        database.read([("a", value, 1, 1)], COLUMNS | {"time": kind})


def test_a_time_of_day_that_is_a_number_is_refused(database):
    columns = COLUMNS | {"time": "DATE", "hour": "INTEGER"}
    with pytest.raises(ConfigError, match="'hour' holds 830, which is not a time of day"):
        database.read([("a", str(LAST), 1, 1, 830)], columns, source={"timestamp": ["time", "hour"]})


def test_an_empty_table_is_named(database):
    with pytest.raises(DataError, match=r"table 't\w+' holds no row"):
        database.read([])


def test_too_many_detectors_are_refused_before_the_rest_is_read(sqlite, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WINDOW_CELLS", 10 * 2 * 24 * 2)
    monkeypatch.setattr(arrow, "_SQLITE_BATCH_ROWS", 16)
    with pytest.raises(DataError, match=r"^15 detectors .* limit of 960. Check that source.detector names a detector"):
        sqlite.read([(str(number), *row[1:]) for number, row in enumerate(ROWS)])


def test_too_large_a_group_is_refused(sqlite, monkeypatch):
    monkeypatch.setattr(limits, "MAX_GROUP_CELLS", 200)
    with pytest.raises(DataError, match=r"288 cells, beyond the limit of 200. Lower group_size"):
        sqlite.read(ROWS)


def test_a_sqlite_file_must_exist_and_be_a_database(sqlite, tmp_path):
    settings = sqlite.settings("readings", source={"url": f"sqlite:///{tmp_path / 'readings.db'}"})
    with pytest.raises(ConfigError, match="no SQLite database at"):
        seen(settings)
    assert not list(tmp_path.iterdir())
    (tmp_path / "readings.db").write_text("station,time\n" * 100)
    with pytest.raises(ConfigError, match="not a database"):
        seen(settings)


def test_a_sqlite_file_may_have_any_name(tmp_path):
    database = Database(sa.URL.create("sqlite", database=str(tmp_path / "a b#%20ü.db")).render_as_string())
    assert database.read(ROWS).raw == cells_of(some_readings())
    database.engine.dispose()


def failure_of(database, url):
    with pytest.raises(PfncError) as caught:
        seen(database.settings("readings", source={"url": url}))
    shown = "".join(traceback.format_exception(caught.value))
    assert "s3cret" not in shown
    assert "40ss" not in shown
    return caught.value


@pytest.mark.parametrize("backend", ["postgresql", "mariadb"])
def test_no_error_of_a_server_shows_the_password(request, backend):
    database = request.getfixturevalue(backend)
    url = sa.make_url(database.url).set(password=PASSWORD)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        cases = [
            (url.set(host="127.0.0.1", port=unused.getsockname()[1]), TransientError),
            (url.set(username="pfnc_nobody"), ConfigError),
            (url.set(database="pfnc_nowhere"), ConfigError),
            (url.update_query_dict({"colour": "red"}), ConfigError),
            (url.set(drivername="nosuchdb"), ConfigError),
        ]
        for wrong, kind in cases:
            error = failure_of(database, wrong.render_as_string(hide_password=False))
            assert type(error) is kind, error
            assert ":***@" in str(error)


@pytest.mark.parametrize("url", ["postgresql://me:s3cret@s3cret@127.0.0.1/db", "me:s3cret@127.0.0.1"])
def test_a_malformed_url_is_not_repeated(sqlite, url):
    assert "malformed" in str(failure_of(sqlite, url))


def after_probing(monkeypatch, action):
    """Let the read get as far as its main query."""
    select_days = reader.select_days

    def delayed(*arguments, **options):
        action()
        return select_days(*arguments, **options)

    monkeypatch.setattr(reader, "select_days", delayed)


@pytest.mark.parametrize("early", [True, False])
def test_a_locked_sqlite_file_is_transient(tmp_path, monkeypatch, early):
    database = Database(f"sqlite:///{tmp_path / 'locked.db'}?timeout=0.05")
    settings = database.settings(database.table(ROWS))
    database.engine.dispose()
    # SQLite's locks belong to a process, so the writer needs its own.
    script = (
        "import sqlite3, sys; c = sqlite3.connect(sys.argv[1]); c.execute(input()); print(flush=True); sys.stdin.read()"
    )
    command = [sys.executable, "-c", script, tmp_path / "locked.db"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as writer:

        def lock():
            print("BEGIN EXCLUSIVE", file=writer.stdin, flush=True)
            writer.stdout.readline()

        lock() if early else after_probing(monkeypatch, lock)
        with pytest.raises(TransientError, match="locked"):
            seen(settings)


def test_threads_can_read_a_sqlite_file_in_wal_mode_together(tmp_path):
    database = Database(f"sqlite:///{tmp_path / 'wal.db'}")
    database.execute("PRAGMA journal_mode = WAL")
    settings = database.settings(database.table(ROWS))
    database.engine.dispose()
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: seen(settings).raw, range(16)))
    assert results == [cells_of(some_readings())] * 16


def sessions(database, table):
    """The server's sessions that are running a query on the table."""
    sql = {
        "postgresql": "SELECT pid FROM pg_stat_activity WHERE state = 'active' AND pid <> pg_backend_pid() AND query",
        "mariadb": "SELECT id FROM information_schema.processlist WHERE id <> connection_id() AND info",
    }[database.backend]
    with database.engine.connect() as connection:
        return connection.scalars(sa.text(f"{sql} LIKE :table"), {"table": f"%{table}%"}).all()


SERVERS = pytest.mark.parametrize(
    ("backend", "fast"), [("postgresql", True), ("postgresql", False), ("mariadb", False)]
)


@SERVERS
def test_a_connection_dropped_in_the_middle_of_the_rows_is_transient(request, monkeypatch, backend, fast):
    database = request.getfixturevalue(backend)
    table = database.table(ROWS)
    monkeypatch.setattr(plain, "_BATCH_ROWS", 100)
    if not fast:
        monkeypatch.setattr(reader, "arrow_dialect", lambda url: None)
    endless = f"SELECT a.* FROM {table} a, {table} b, {table} c, {table} d"

    def drop(batches):
        next(batches)  # this would never come if the rows were not streamed
        with database.engine.connect() as connection:
            if backend == "postgresql":
                reading = "datname = current_database() AND (query LIKE 'COPY%' OR query LIKE 'FETCH%')"
                connection.execute(sa.text(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE {reading}"))
            else:
                connection.exec_driver_sql(f"KILL CONNECTION {sessions(database, table)[0]}")
        for _ in batches:
            pass

    with pytest.raises(TransientError, match="Could not read"):
        read_days(database.settings(source={"query": endless}), LAST, LAST, drop)


@SERVERS
def test_a_hung_query_times_out_and_is_cancelled(request, monkeypatch, backend, fast):
    database = request.getfixturevalue(backend)
    table = database.table(ROWS)
    if not fast:
        monkeypatch.setattr(reader, "arrow_dialect", lambda url: None)
    lock = f"LOCK TABLE {table}" + (" WRITE" if backend == "mariadb" else "")
    with sa.create_engine(database.url, poolclass=sa.NullPool).connect() as holder:
        after_probing(monkeypatch, lambda: holder.exec_driver_sql(lock))
        with pytest.raises(TransientError, match=r"no answer for 1s, .* raise source\.timeout"):
            seen(database.settings(table, source={"timeout": "1s"}))
        for _ in range(200):
            if not sessions(database, table):
                break
            time.sleep(0.05)
        assert not sessions(database, table)


def test_an_endless_sqlite_query_times_out(sqlite):
    query = """WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n)
        SELECT i AS station, i AS time, i AS flow, i AS speed FROM n WHERE i < 0"""
    with pytest.raises(TransientError, match="timed out"):
        seen(sqlite.settings(source={"query": query, "timeout": "200ms"}))


def test_a_server_that_never_answers_times_out(sqlite):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"postgresql://me@127.0.0.1:{silent.getsockname()[1]}/db"
        with pytest.raises(TransientError, match="timed out"):
            seen(sqlite.settings("readings", source={"url": url, "timeout": "200ms"}))


@pytest.mark.parametrize(("number", "kind"), [(1047, TransientError), (1412, TransientError), (1045, ConfigError)])
def test_mysql_s_number_says_whether_a_failure_passes(number, kind):
    original = type("OperationalError", (Exception,), {"__module__": "pymysql.err"})(number, "in any language")
    with pytest.raises(kind), translated(SecretStr("mysql://127.0.0.1/traffic"), "read"):
        raise sa.exc.OperationalError("SELECT 1", (), original)
