"""The demo's folder: a database, a table of detectors and a configuration, like an operator's own."""

import csv
import hashlib
import json
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path

import pyarrow as pa

from pfnc_tasks.errors import ConfigError
from pfnc_tasks.onboarding.demo.traffic import MEASURES, Traffic

CONFIG, CHART = "pfnc.toml", "demo.png"
PAGE = "warehouse/_health/index.html"
_DATABASE, _PLACES = "readings.db", "detectors.csv"
_MARK = ".pfnc-demo"
_SETTINGS = f"""\
# Written by `pfnc demo`.
timezone = "America/Los_Angeles"
interval = "5min"
detectors = "{_PLACES}"
holidays = "US-CA"

[source]
url = "sqlite:///{_DATABASE}"
table = "readings"
detector = "detector"
timestamp = "timestamp"

[warehouse]
url = "warehouse"
health_page = true
"""


def claim(folder: Path) -> None:
    """Raise unless the folder is new, empty, or as an earlier demo left it."""
    mark, elsewhere = folder / _MARK, "Move it, or choose another place with --folder."
    try:
        if not mark.exists():
            if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
                raise ConfigError(f"{folder} is in the way: the demo did not make it. {elsewhere}")
            folder.mkdir(parents=True, exist_ok=True)
            mark.touch()
        for digest, name in map(str.split, mark.read_text().splitlines()):
            if (folder / name).exists() and _digest(folder / name) != digest:
                raise ConfigError(f"{folder / name} has been changed, and the demo would overwrite it. {elsewhere}")
        if (folder / _PLACES).exists() and mark.read_text() and _PLACES not in mark.read_text():
            raise ConfigError(f"{folder / _PLACES} is not the demo's, and the demo would overwrite it. {elsewhere}")
    except OSError as error:
        raise ConfigError(f"Could not use {folder}: {error.strerror}. Choose another place with --folder.") from None


def write_project(folder: Path, traffic: Traffic, places: Sequence[Mapping[str, object]]) -> None:
    """Into a folder that has been claimed."""
    (folder / _MARK).write_text("")  # what an interrupted demo leaves is not the user's work
    tables = (
        f"\n[measures.{name}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
        for name, keys in MEASURES.items()
    )
    (folder / CONFIG).write_text(_SETTINGS + "".join(tables))
    with (folder / _PLACES).open("w", newline="") as file:
        writer = csv.DictWriter(file, list(places[0]))
        writer.writeheader()
        writer.writerows(places)
    (folder / _DATABASE).unlink(missing_ok=True)
    rows = traffic.rows()
    rows = rows.set_column(1, "timestamp", rows["timestamp"].cast(pa.string()))
    with closing(sqlite3.connect(folder / _DATABASE)) as database, database:
        database.execute("CREATE TABLE readings (detector TEXT, timestamp TEXT, flow REAL, speed REAL, occupancy REAL)")
        database.executemany(
            "INSERT INTO readings VALUES (?, ?, ?, ?, ?)", zip(*rows.to_pydict().values(), strict=True)
        )
        database.execute("CREATE INDEX readings_by_time ON readings (timestamp)")
    (folder / _MARK).write_text("".join(f"{_digest(folder / name)} {name}\n" for name in (CONFIG, _DATABASE, _PLACES)))


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
