"""Have a release make the summaries that test_released_history.py goes on from. Never remake a folder.

    python -m tests.warehouse.releases.make_history PATH_OF_THAT_RELEASES_PFNC tests/warehouse/releases/COMMIT

The readings are made up: hourly rates every half hour, of ids with padding and with a separate accent.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from tests.support.project import make_project

IDS = ("103 ", "Mu\u0308nster", "a")
PUBLISHED = date(2022, 1, 13)
SETTINGS = {"window_days": 4, "history_days": 20, "measures": {"flow": {"unit": "veh/h"}}}


def rows():
    """Ten days, to the day after the one that is published."""
    times = pd.date_range("2022-01-05", periods=10 * 48, freq="30min")
    steps = np.arange(len(times))
    return pd.concat(
        pd.DataFrame({"station": name, "timestamp": times, "flow": level + steps * 7 % 23, "speed": 60 + steps % 5})
        for name, level in zip(IDS, (100, 200, 300), strict=True)
    )


def main(command, folder):
    with tempfile.TemporaryDirectory() as working:
        project = make_project(Path(working), rows(), **SETTINGS)
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        arguments = [command, "run", "--date", str(PUBLISHED), "--no-record"]
        subprocess.run(arguments, cwd=working, env=environment, check=True)
        shutil.copytree(project.warehouse, folder / "warehouse")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
