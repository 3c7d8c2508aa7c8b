"""Run by Airflow's own interpreter: `in_airflow.py REQUEST ANSWER`, both JSON files."""

import json
import runpy
import subprocess
import sys
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

from airflow.serialization.serialized_objects import DagSerialization
from airflow.utils.db import initdb


def load(file):
    return runpy.run_path(file)["pfnc_nightly"]()


def scheduled(dag, count):
    """The first runs that the scheduler would make."""
    stored, run = DagSerialization.deserialize_dag(DagSerialization.serialize_dag(dag)), None
    for _ in range(count):
        run = stored.next_dagrun_info(last_automated_run_info=run)
        yield run


def command(dag, logical_date, run_after):
    return dag.get_task("clean").python_callable(SimpleNamespace(logical_date=logical_date, run_after=run_after))


def plan(file, count):
    dag = load(file)
    return [(run.run_after.isoformat(), command(dag, run.logical_date, run.run_after)) for run in scheduled(dag, count)]


def night(dag, moment, before):
    subprocess.run(before, check=True)
    # A failed test raises nothing, so the state is the answer.
    return dag.test(logical_date=datetime.fromisoformat(moment)).state


if __name__ == "__main__":
    request = json.loads(Path(sys.argv[1]).read_text())
    initdb()
    dag = load(request["dag"])
    answer = {
        "plans": {name: plan(file, 4) for name, file in request["plans"].items()},
        "by_hand": command(dag, None, datetime.fromisoformat(request["by_hand"])),
        "states": [night(dag, moment, before) for moment, before in request["nights"]],
    }
    Path(sys.argv[2]).write_text(json.dumps(answer))
