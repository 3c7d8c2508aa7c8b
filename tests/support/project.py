"""A small project: readings in a database, a pfnc.toml, and a warehouse that DuckDB reads."""

import json
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import sqlalchemy as sa

from pfnc_tasks.config import load_settings
from pfnc_tasks.warehouse.store import Store
from tests.support.cli import pfnc

ZONE = "America/Los_Angeles"
LAST_DAY = date(2022, 1, 14)
DETECTORS = ("007", "a", "b", "c")


def readings(detectors=DETECTORS, days=8, last=LAST_DAY, interval="1h", gaps=0.03, seed=0):
    """Columns station, timestamp (local, with no zone), flow and speed."""
    rng = np.random.default_rng(seed)
    times = pd.date_range(last - timedelta(days - 1), last + timedelta(1), freq=interval, inclusive="left", tz=ZONE)
    hour = times.hour.to_numpy() + times.minute.to_numpy() / 60
    peaks = np.exp(-(((hour - 8) / 2) ** 2)) + np.exp(-(((hour - 17) / 2.5) ** 2))
    busy = 0.2 + np.sin(np.pi * hour / 24) ** 2 + np.where(times.day_of_week < 5, 0.8, 0.1) * peaks
    frames = [
        pd.DataFrame(
            {
                "station": name,
                "timestamp": times.tz_localize(None),
                "flow": rng.poisson(rng.uniform(400, 900) * busy).astype(float),
                "speed": (rng.uniform(62, 70) - 6 * busy + rng.normal(0, 1, len(times))).round(2),
            }
        )
        for name in detectors
    ]
    frame = pd.concat(frames, ignore_index=True)
    return frame[rng.random(len(frame)) >= gaps].reset_index(drop=True)


def toml_lines(table, prefix=""):
    tables = {key: value for key, value in table.items() if isinstance(value, dict)}
    lines = [
        f"{json.dumps(key)} = {json.dumps(value, ensure_ascii=False)}"
        for key, value in table.items()
        if key not in tables and value is not None
    ]
    for key, value in tables.items():
        name = prefix + json.dumps(key, ensure_ascii=False)
        lines += [f"[{name}]", *toml_lines(value, f"{name}.")]
    return lines


def merged(base, changes):
    return base | {
        key: merged(base.get(key) or {}, value) if isinstance(value, dict) else value for key, value in changes.items()
    }


@dataclass
class Project:
    folder: Path
    document: dict

    @property
    def config(self):
        return self.folder / "pfnc.toml"

    @property
    def warehouse(self):
        return self.folder / self.document["warehouse"]["url"]

    @property
    def settings(self):
        return load_settings(self.config)

    @property
    def engine(self):
        return sa.create_engine(self.document["source"]["url"], poolclass=sa.NullPool)

    def configure(self, **changes):
        """Lay these settings over the present ones. None removes a key."""
        self.document = merged(self.document, changes)
        self.config.write_text("\n".join(toml_lines(self.document)) + "\n")
        return self

    def add(self, frame):
        frame.to_sql("readings", self.engine, index=False, if_exists="append")

    def execute(self, sql):
        with self.engine.begin() as connection:
            connection.exec_driver_sql(sql)

    def pfnc(self, *arguments):
        return pfnc(*arguments, "--config", self.config)

    def run(self, day=LAST_DAY, *flags):
        result = self.pfnc("run", "--date", day, *flags)
        assert result.code == 0, result.err
        return result

    def backfill(self, start, end=LAST_DAY, *flags):
        return self.pfnc("backfill", "--start", start, "--end", end, *flags)

    def file(self, day=LAST_DAY):
        return self.warehouse / "readings" / f"date={day}" / "readings.parquet"

    def days(self):
        return list(Store.of(self.settings).versions())

    def provenance(self, day=LAST_DAY):
        return Store.of(self.settings).provenance(day)

    def output(self, day="*"):
        """The published rows in the order of their files, with timestamps in UTC."""
        with duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False}) as connection:
            connection.execute("SET TimeZone = 'UTC'")
            files = str(self.warehouse / "readings" / f"date={day}" / "*.parquet")
            return connection.execute("SELECT * FROM read_parquet(?)", [files]).df()


def make_project(folder, frame=None, url=None, **settings):
    """Hourly readings of four detectors, up to LAST_DAY, unless `frame` is given."""
    folder.mkdir(parents=True, exist_ok=True)
    source = {"table": "readings", "detector": "station", "timestamp": "timestamp"}
    document = {
        "timezone": ZONE,
        "interval": "1h",
        "window_days": 8,
        "source": {"url": url or f"sqlite:///{folder / 'readings.db'}", **source},
        "measures": {"flow": {"kind": "count"}, "speed": {"kind": "speed", "max": 100}},
        "warehouse": {"url": "warehouse"},
        "compute": {"retry_delay": "10ms"},
    }
    project = Project(folder, document)
    project.add(readings() if frame is None else frame)
    return project.configure(**settings)
