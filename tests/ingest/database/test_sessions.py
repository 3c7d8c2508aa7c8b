"""The server's zone, encoding, language and search path are respected, and change no reading."""

import subprocess
import sys
import uuid
from datetime import timedelta

import pytest
import sqlalchemy as sa
from prefect_sqlalchemy import SqlAlchemyConnector

from pfnc_tasks import blocks
from pfnc_tasks.errors import ConfigError, TransientError
from pfnc_tasks.ingest.database import arrow, reader
from pfnc_tasks.ingest.database.failures import BadValueError
from pfnc_tasks.ingest.database.reader import read_days
from pfnc_tasks.pipeline import steps
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.warehouse.storage.folder import Folder
from tests.support.sources import COLUMNS, LAST, Database, cells_of, plain_rows, seen, some_readings

READINGS = some_readings()


@pytest.fixture(params=["arrow", "plain"])
def either_reader(request, monkeypatch):
    if request.param == "plain":
        monkeypatch.setattr(reader, "arrow_dialect", lambda url: None)


@pytest.mark.usefixtures("either_reader")
def test_the_operators_sql_runs_in_the_servers_zone(postgresql):
    zone = "Asia/Kathmandu"
    readings = some_readings(zone=zone)
    rows = [(one.detector, int(one.start.timestamp()), one.flow, one.speed) for one in readings]
    table = postgresql.table(rows, COLUMNS | {"time": "bigint"})
    query = f"SELECT station, to_timestamp(time)::timestamp AS time, flow, speed FROM {table}"
    assert seen(postgresql.settings(timezone=zone, source={"query": query})).raw == cells_of(readings)
    source = {"where": "extract(hour FROM to_timestamp(time)) < 12"}
    mornings = [one for one in readings if one.local(zone).hour < 12]
    assert seen(postgresql.settings(table, timezone=zone, source=source)).raw == cells_of(mornings)


@pytest.fixture
def latin1(postgresql):
    name = f"pfnc_{uuid.uuid4().hex}"
    with postgresql.engine.execution_options(isolation_level="AUTOCOMMIT").connect() as server:
        server.exec_driver_sql(f"CREATE DATABASE {name} ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0")
        database = Database(postgresql.engine.url.set(database=name).render_as_string(hide_password=False))
        yield database
        database.engine.dispose()
        server.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.mark.usefixtures("either_reader")
@pytest.mark.parametrize(("where", "kept"), [(None, ("Süd", "Öst")), ("station <> 'Süd'", ("Öst",))])
def test_a_latin1_database(latin1, where, kept):
    readings = some_readings(detectors=("Süd", "Öst"))
    found = latin1.read(plain_rows(readings), source={"where": where})
    assert found.raw == cells_of(one for one in readings if one.detector in kept)


def test_a_server_that_only_psycopg_can_reach_is_read_row_by_row(postgresql, monkeypatch, tmp_path):
    monkeypatch.setattr(arrow, "conninfo", lambda url: f"host={tmp_path}")  # a folder with no socket
    assert postgresql.read(plain_rows(READINGS)).raw == cells_of(READINGS)


def connector_url(monkeypatch, url, connect_args):
    block = SqlAlchemyConnector(connection_info=url, connect_args=connect_args)
    monkeypatch.setattr(blocks.Block, "load", lambda name: block)
    return blocks.url_from_block("sqlalchemy-connector/traffic").get_secret_value()


@pytest.mark.usefixtures("either_reader")
def test_a_connectors_search_path_is_followed(postgresql, monkeypatch):
    table = postgresql.table(plain_rows(READINGS))
    postgresql.execute(f"CREATE SCHEMA s{table}")
    postgresql.execute(f"CREATE TABLE s{table}.{table} AS SELECT * FROM {table} WHERE station = 'a'")
    url = connector_url(monkeypatch, postgresql.url, {"options": f"-c search_path=s{table}", "connect_timeout": 5})
    found = seen(postgresql.settings(table, source={"url": url}))
    assert found.raw == cells_of(one for one in READINGS if one.detector == "a")


def test_a_connector_argument_that_no_url_can_hold_is_refused(sqlite, monkeypatch):
    with pytest.raises(ConfigError, match="'ssl' in the connect_args"):
        connector_url(monkeypatch, sqlite.url, {"ssl": {"ca": "ca.pem"}})


@pytest.mark.usefixtures("either_reader")
@pytest.mark.parametrize("early", [True, False])
@pytest.mark.parametrize(
    ("code", "text", "kind"),
    [
        ("55P03", "storniere Anfrage wegen Zeitüberschreitung einer Sperre", TransientError),
        ("40P01", "Verklemmung entdeckt", TransientError),
        ("22012", "Division durch Null", BadValueError),
        ("42501", "keine Berechtigung für Tabelle timeout", ConfigError),
    ],
)
def test_postgresql_failures_are_told_by_their_code(postgresql, early, code, text, kind):
    table = postgresql.table(plain_rows(READINGS))
    postgresql.execute(
        f"CREATE FUNCTION f{table}(n bigint) RETURNS float8 LANGUAGE plpgsql AS $$ BEGIN "
        f"IF n > {0 if early else 60_000} THEN RAISE '{text}' USING ERRCODE = '{code}'; END IF; RETURN 1; END $$"
    )
    query = f"SELECT 'a' AS station, '{LAST} 08:00'::timestamp AS time, f{table}(n) AS flow, 1 AS speed"
    settings = postgresql.settings(source={"query": f"{query} FROM generate_series(1, 60001) n"})
    with pytest.raises(kind, match=text[:12]):
        read_days(settings, LAST, LAST, list)


def test_mariadb_failures_are_told_by_their_code(mariadb):
    table = mariadb.table(plain_rows(READINGS))
    setup = "SET lc_messages = 'de_DE', lock_wait_timeout = 0"
    url = sa.make_url(mariadb.url).update_query_dict({"init_command": setup}).render_as_string(hide_password=False)
    with sa.create_engine(mariadb.url, poolclass=sa.NullPool).connect() as holder:
        holder.exec_driver_sql(f"LOCK TABLE {table} WRITE")
        with pytest.raises(TransientError, match="Sperre"):
            seen(mariadb.settings(table, source={"url": url}))


STARTING_SERVER = r"""
import socket
fields = b"SFATAL\0C57P03\0Mdas Datenbanksystem startet\0\0"
server = socket.create_server(("127.0.0.1", 0))
print(server.getsockname()[1], flush=True)
while True:
    with server.accept()[0] as client:
        client.recv(1024)
        client.sendall(b"E" + (4 + len(fields)).to_bytes(4) + fields)
"""


def test_a_server_that_is_starting_is_transient_in_any_language(sqlite):
    # No other thread runs while libpq asks whether a server is up, so this one needs a process.
    with subprocess.Popen([sys.executable, "-c", STARTING_SERVER], stdout=subprocess.PIPE, text=True) as server:
        url = f"postgresql://me@127.0.0.1:{int(server.stdout.readline())}/db?sslmode=disable&gssencmode=disable"
        try:
            with pytest.raises(TransientError, match="Datenbanksystem startet"):
                seen(sqlite.settings("readings", source={"url": url}))
        finally:
            server.kill()


@pytest.mark.parametrize("bad_row", [0, 100, 600])
def test_one_bad_value_in_a_sqlite_query_fails_only_the_days_around_it(sqlite, tmp_path, bad_row):
    rows = [(*row[:2], str(row[2]), row[3]) for row in plain_rows(some_readings(days=12, gaps=0))]
    rows[bad_row] = (*rows[bad_row][:2], "{cut", 1)
    table = sqlite.table(rows, COLUMNS | {"flow": "text"})
    query = f"SELECT station, time, json(flow) + 0 AS flow, speed FROM {table} WHERE time >= :start AND time < :end"
    first = LAST - timedelta(days=11)
    days = steps.read(Job(sqlite.settings(source={"query": query}), (), Folder.at(tmp_path)), first, LAST)
    for distance, day in enumerate(days, -(bad_row // 72)):
        if distance == 0:
            assert "malformed JSON" in day.failure
        elif abs(distance) > 2:
            assert (day.failure, day.index.rows.used) == (None, 72)
