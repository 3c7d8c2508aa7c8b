"""`pfnc backfill --fast` beside an ordinary backfill, on real flows with some readings hidden."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.night import DATA, need, pfnc, write_config

ZONE = "America/Los_Angeles"
WEEK = ("--start", "2022-01-17", "--end", "2022-01-23")  # Monday to Sunday, which --fast takes from one window
STATIONS, HIDDEN = 60, 0.1


def readings() -> pd.DataFrame:
    """Measured flows, and the kind of gap that hides each, if any."""
    rows = pd.read_parquet(need(DATA / "pems_orange.parquet")).query("pct_observed == 100")
    rows = rows[rows.station.isin(rows.station.unique()[:STATIONS])]
    rng = np.random.default_rng(0)
    day = rows.groupby(["station", rows.timestamp.dt.date]).ngroup().to_numpy()
    gap = np.select([rng.random(day.max() + 1)[day] < HIDDEN, rng.random(len(rows)) < HIDDEN], ["day", "scattered"], "")
    return rows.assign(detector=rows.station.astype(str), gap=gap)[["detector", "timestamp", "flow", "gap"]]


def main() -> None:
    rows = readings()
    hidden = rows[rows.gap != ""].assign(timestamp=lambda rows: rows.timestamp.dt.tz_localize(ZONE))
    seconds = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with closing(sqlite3.connect(folder / "readings.db")) as database:
            rows[rows.gap == ""].to_sql("readings", database, index=False)
        for label, flags in (("ordinary", ()), ("fast", ("--fast",))):
            config = write_config(folder / label, "sqlite:///../readings.db", ZONE, {"flow": "count"})
            seconds.append(pfnc("backfill", *WEEK, *flags, "--no-record", "--config", config, home=folder).seconds)
            output = pd.read_parquet(folder / label / "warehouse" / "readings")
            both = hidden.merge(output, left_on=["detector", "timestamp"], right_on=["detector_id", "timestamp"])
            rmse = ((both.value - both.flow) ** 2).groupby(both.gap).mean() ** 0.5
            print(f"{label}: {seconds[-1]:.0f} s; RMSE {rmse.scattered:.1f} scattered, {rmse.day:.1f} whole days")
    print(f"--fast is {seconds[0] / seconds[1]:.1f} times as fast.")


if __name__ == "__main__":
    main()
