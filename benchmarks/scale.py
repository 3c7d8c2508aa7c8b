"""Time and peak memory of a night of 1,000 and of 10,000 simulated detectors, from PostgreSQL to Parquet."""

import argparse
import io
import os
import sys
import tempfile
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import psycopg
import pyarrow.csv
import sqlalchemy as sa

from benchmarks.night import Cost, pfnc, write_config
from pfnc_tasks.onboarding.demo.traffic import SLOTS, Traffic, network

LAST_DAY, DAYS = date(2022, 1, 28), 28
MOST_GIB, MOST_TIMES = 4, 12


def damaged(traffic: Traffic, rng: np.random.Generator) -> Traffic:
    """The speeds, with 3% of readings and 3% of detector-days lost, and spikes in 0.2%."""
    speeds = traffic.measures["speed"].copy()
    spikes = rng.random(speeds.shape) < 0.002
    speeds[spikes] = rng.uniform(0, 120, spikes.sum()).round(1)
    speeds[(rng.random(speeds.shape) < 0.03) | (rng.random((*speeds.shape[:2], 1)) < 0.03)] = np.nan
    return replace(traffic, measures={"speed": speeds})


def connected(url: sa.URL) -> psycopg.Connection:
    return psycopg.connect(url.set(drivername="postgresql").render_as_string(hide_password=False))


def load(url: sa.URL, table: str, detectors: int) -> None:
    """Unless an earlier run has kept the table."""
    rng = np.random.default_rng(0)
    with connected(url) as connection:
        if connection.execute("SELECT to_regclass(%s)", [table]).fetchone() != (None,):
            return
        connection.execute(f'CREATE UNLOGGED TABLE {table} (detector text, "timestamp" timestamp, speed float8)')
        with connection.cursor().copy(f"COPY {table} FROM STDIN (FORMAT csv, FREEZE)") as copy:
            for traffic in network(detectors, DAYS, LAST_DAY):
                text = io.BytesIO()
                pyarrow.csv.write_csv(
                    damaged(traffic, rng).rows(), text, pyarrow.csv.WriteOptions(include_header=False)
                )
                copy.write(text.getvalue())
        connection.execute(f"ANALYZE {table}")


def night(url: sa.URL, detectors: int, *, keep: bool) -> Cost:
    table = f"pfnc_benchmark_{detectors}"
    load(url, table, detectors)
    try:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            config = write_config(folder, url.render_as_string(hide_password=False), "UTC", {"speed": "speed"}, table)
            return pfnc("run", "--date", LAST_DAY, "--no-record", "--config", config, home=folder)
    finally:
        if not keep:
            with connected(url) as connection:
                connection.execute(f"DROP TABLE {table}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale", description=__doc__)
    parser.add_argument("--detectors", type=int, default=1000, help="in the smaller night; the larger has ten times")
    parser.add_argument("--keep", action="store_true", help="keep the tables, for the next run to reuse")
    options = parser.parse_args()
    url = sa.make_url(os.environ.get("PFNC_TEST_POSTGRES_URL") or sys.exit("Set PFNC_TEST_POSTGRES_URL."))
    costs = []
    for detectors in (options.detectors, 10 * options.detectors):
        costs.append(cost := night(url, detectors, keep=options.keep))
        print(f"{detectors:,} × {DAYS} × {SLOTS}: {cost.seconds:.0f} s, peak {cost.peak_gib:.2f} GiB", flush=True)
    times = costs[1].seconds / costs[0].seconds
    print(f"Ten times the detectors take {times:.1f} times as long (target: {MOST_TIMES}, and {MOST_GIB} GiB).")
    sys.exit(times > MOST_TIMES or costs[1].peak_gib >= MOST_GIB)


if __name__ == "__main__":
    main()
