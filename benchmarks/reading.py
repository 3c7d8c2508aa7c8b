"""Time reading through Arrow against `pandas.read_sql`: `python -m benchmarks.reading`.

PostgreSQL is timed if PFNC_TEST_POSTGRES_URL is set, in a database that is made for the purpose and then dropped.
"""

import argparse
import os
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import pandas as pd
import sqlalchemy as sa

from pfnc_tasks.config import Settings, validated
from pfnc_tasks.ingest.database.reader import read_days
from pfnc_tasks.pipeline import steps
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.warehouse.storage.folder import Folder

FIRST, LAST = date(2022, 1, 1), date(2022, 1, 28)
SLOTS = 28 * 288
TARGETS = {"sqlite": 3, "postgresql": 4}
_TIMES = {
    "sqlite": f"datetime('{FIRST}', (slot * 5) || ' minutes')",
    "postgresql": f"timestamp '{FIRST}' + slot * interval '5 minutes'",
}


def fill(url: str, detectors: int) -> None:
    """Readings in order of time, as a feed appends them."""
    engine = sa.create_engine(url, poolclass=sa.NullPool)
    statements = (
        "CREATE TABLE readings (station integer, time timestamp, flow integer, speed float8, occupancy float8)",
        f"""INSERT INTO readings
            WITH RECURSIVE
                numbers(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM numbers WHERE n < {detectors * SLOTS - 1}),
                cells AS (SELECT n, n / {detectors} AS slot FROM numbers)
            SELECT 1200000 + n % {detectors}, {_TIMES[engine.name]}, n % 397, 30 + n % 401 / 10.0, n % 293 / 10.0
            FROM cells""",
        "CREATE INDEX by_time ON readings (time)",
        "ANALYZE readings",
    )
    with engine.begin() as connection:
        for statement in statements:
            connection.execute(sa.text(statement))


def settings_for(url: str) -> Settings:
    document = {
        "timezone": "America/Los_Angeles",
        "interval": "5min",
        "source": {"url": url, "table": "readings", "detector": "station", "timestamp": "time"},
        "measures": {"flow": {"kind": "count"}, "speed": {"kind": "speed"}, "occupancy": {"kind": "occupancy"}},
        "warehouse": {"url": "unused"},
    }
    return validated(Settings, document, "the benchmark")


def readers(url: str, scratch: Path) -> dict[str, Callable[[], int]]:
    """Each reads the same window, and returns the number of rows."""
    settings = settings_for(url)

    def with_pandas() -> int:
        query = sa.text("SELECT * FROM readings WHERE time >= '2022-01-01' AND time < '2022-01-29'")
        return len(pd.read_sql(query, sa.create_engine(url, poolclass=sa.NullPool)))

    def with_arrow() -> int:
        return read_days(settings, FIRST, LAST, lambda batches: sum(len(batch.values[0]) for batch in list(batches)))

    def onto_the_grid() -> int:
        return sum(day.index.rows.used for day in steps.read(Job(settings, (), Folder.at(scratch)), FIRST, LAST))

    return {"pandas.read_sql": with_pandas, "Arrow": with_arrow, "Arrow, parsed and gridded": onto_the_grid}


def compare(url: str, detectors: int, rounds: int, scratch: Path) -> None:
    fill(url, detectors)
    backend, rows = sa.make_url(url).get_backend_name(), detectors * SLOTS
    timings: dict[str, list[tuple[float, float]]] = {}
    for _ in range(rounds):
        for name, read in readers(url, scratch).items():
            wall, cpu = time.perf_counter(), time.process_time()
            if (found := read()) != rows:
                raise SystemExit(f"{name} read {found:,} of {rows:,} rows.")
            timings.setdefault(name, []).append((time.perf_counter() - wall, time.process_time() - cpu))
    print(f"{backend}, {rows:,} rows, best of {rounds} (Arrow's target: {TARGETS[backend]} times)")
    baseline = min(timings["pandas.read_sql"])[0]
    for name, (wall, cpu) in ((name, min(times)) for name, times in timings.items()):
        print(
            f"  {name:<27}{wall:6.2f} s{baseline / wall:6.1f} times   ({cpu:.2f} s of this process's CPU)", flush=True
        )


@contextmanager
def temporary_database(server: str) -> Iterator[str]:
    url, name = sa.make_url(server), f"pfnc_{uuid.uuid4().hex}"
    with sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool).connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        try:
            yield url.set(database=name).render_as_string(hide_password=False)
        finally:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--detectors", type=int, default=250)
    parser.add_argument("--rounds", type=int, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        compare(f"sqlite:///{folder}/readings.db", options.detectors, options.rounds, Path(folder))
        if server := os.environ.get("PFNC_TEST_POSTGRES_URL"):
            with temporary_database(server) as url:
                compare(url, options.detectors, options.rounds, Path(folder))
        else:
            print("postgresql: skipped, since PFNC_TEST_POSTGRES_URL is not set")


if __name__ == "__main__":
    main()
