"""The DAG in real Airflow, which is slow to start, so one process does all that the tests then look at."""

import json
import os
import shlex
import subprocess
import sys
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support.project import LAST_DAY, make_project
from tests.support.servers import PATIENCE_SECONDS

ROOT = Path(__file__).parents[2]
PFNC = Path(sys.executable).with_name("pfnc")
pytestmark = pytest.mark.xdist_group("airflow")

# The zone, the time if not the default, the first day, and when the first four runs are due, in UTC.
SCHEDULES = {
    "spring": ("America/Los_Angeles", None, "2022-03-11", ["12 12:15", "13 11:15", "14 11:15", "15 11:15"]),
    "skipped time": ("America/Los_Angeles", "02:30", "2022-03-11", ["12 10:30", "13 10:30", "14 09:30", "15 09:30"]),
    "repeated time": ("America/Los_Angeles", "01:30", "2022-11-04", ["05 08:30", "06 09:30", "07 09:30", "08 09:30"]),
    "ahead of UTC": ("Pacific/Auckland", None, "2022-09-23", ["23 16:15", "24 15:15", "25 15:15", "26 15:15"]),
    "behind UTC": ("Pacific/Honolulu", "22:00", "2022-01-10", ["12 08:00", "13 08:00", "14 08:00", "15 08:00"]),
    "skipped midnight": ("America/Santiago", "00:00", "2022-09-09", ["10 04:00", "11 04:00", "12 03:00", "13 03:00"]),
}
LATE_ROW = "UPDATE readings SET flow = 777 WHERE station = 'a' AND timestamp LIKE '2022-01-13 12:%'"


def edited_dag(file, config, first_day):
    text = (ROOT / "deployments" / "airflow" / "pfnc_nightly.py").read_text()
    for example, value in {"/opt/pfnc/bin/pfnc": PFNC, "/etc/pfnc/pfnc.toml": config, "2026-01-01": first_day}.items():
        text = text.replace(f'"{example}"', repr(str(value)))
    file.parent.mkdir(exist_ok=True)
    file.write_text(text)
    return str(file)


@pytest.fixture(scope="module")
def airflow(tmp_path_factory):
    python = Path(os.environ.get("PFNC_TEST_AIRFLOW_PYTHON") or ROOT / ".venv-airflow" / "bin" / "python").absolute()
    if not python.exists():
        reason = f"There is no {python}: install deployments/airflow/requirements.txt, in an environment of its own"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    home = tmp_path_factory.mktemp("airflow")
    project = make_project(home / "Joe's $site")
    project.run("2022-01-13", "--no-record")
    plans = {}
    for name, (zone, time, first_day, _) in SCHEDULES.items():
        config = home / f"{name}.toml"
        config.write_text(f'timezone = "{zone}"\n' + (f'[schedule]\ntime = "{time}"' if time else ""), "utf-8-sig")
        plans[name] = edited_dag(home / f"{name}.py", config, first_day)
    script = "import sqlite3, sys; sqlite3.connect(sys.argv[1], isolation_level=None).execute(sys.argv[2])"
    sql = [sys.executable, "-c", script, str(project.folder / "readings.db")]
    request = {
        "dag": edited_dag(home / "dags" / "pfnc_nightly.py", project.config, "2022-01-13"),
        "plans": plans,
        "by_hand": "2022-02-11T03:00Z",
        "nights": [
            ("2022-01-15T12:15Z", [*sql, LATE_ROW]),
            ("2022-01-16T12:15Z", [*sql, "ALTER TABLE readings RENAME TO gone"]),
        ],
    }
    (home / "request.json").write_text(json.dumps(request))
    environment = {name: value for name, value in os.environ.items() if not name.startswith("AIRFLOW")} | {
        "AIRFLOW_HOME": str(home),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "AIRFLOW__METRICS__OTEL_ON": "false",
        "AIRFLOW__TRACES__OTEL_ON": "false",
        "SCARF_ANALYTICS": "false",
    }
    command = [python, "-P", Path(__file__).with_name("in_airflow.py"), "request.json", "answer.json"]
    done = subprocess.run(
        command, cwd=home, env=environment, capture_output=True, text=True, timeout=2 * PATIENCE_SECONDS
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return SimpleNamespace(
        project=project, log=done.stdout + done.stderr, **json.loads((home / "answer.json").read_text())
    )


def days_of(command):
    words = shlex.split(command)
    return tuple(date.fromisoformat(words[words.index(flag) + 1]) for flag in ("--start", "--end"))


@pytest.mark.parametrize("name", SCHEDULES)
def test_catch_up_cleans_each_local_day_in_turn(airflow, name):
    *_, first_day, times = SCHEDULES[name]
    days = [date.fromisoformat(first_day) + timedelta(days=offset) for offset in range(4)]
    due, commands = zip(*airflow.plans[name], strict=True)
    assert list(map(days_of, commands)) == list(zip([days[0], days[0], days[0], days[1]], days, strict=True))
    assert [f"{datetime.fromisoformat(moment).astimezone(UTC):%d %H:%M}" for moment in due] == times


def test_a_run_with_no_logical_date_cleans_up_to_the_local_yesterday(airflow):
    assert days_of(airflow.by_hand) == (date(2022, 2, 7), date(2022, 2, 9))


def test_a_night_is_published_and_late_data_is_cleaned_again(airflow):
    assert airflow.states[0] == "success", airflow.log
    earlier = LAST_DAY - timedelta(days=1)
    assert airflow.project.days() == [earlier, LAST_DAY]
    rows = airflow.project.output(earlier).query("detector_id == 'a' and measure == 'flow'")
    assert rows.raw.iloc[12] == 777


def test_a_failed_night_fails_the_run(airflow):
    assert airflow.states[1] == "failed"
    assert "Error: " in airflow.log
