"""What a one-off run of a small network costs, without Prefect's server and with a temporary one."""

import sqlite3
import tempfile
from contextlib import closing
from datetime import date
from pathlib import Path

from benchmarks.night import pfnc, write_config
from pfnc_tasks.onboarding.demo.traffic import network

LAST_DAY, DETECTORS = date(2022, 1, 28), 20


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with closing(sqlite3.connect(folder / "readings.db")) as database:
            next(network(DETECTORS, 28, LAST_DAY)).rows().to_pandas().to_sql("readings", database, index=False)
        config = write_config(folder, "sqlite:///readings.db", "UTC", {"speed": "speed"})
        run = ("run", "--date", LAST_DAY, "--force", "--config", config)
        print(f"pfnc --help: {pfnc('--help', home=folder).seconds:.1f} s")
        plain = pfnc(*run, home=folder).seconds
        print(f"pfnc run, {DETECTORS} detectors: {plain:.1f} s")
        recorded = pfnc(*run, "--record", home=folder).seconds
        print(f"pfnc run --record, with a new temporary server: {recorded:.1f} s, {recorded / plain:.1f} times as long")


if __name__ == "__main__":
    main()
