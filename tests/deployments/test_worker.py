"""prefect.yaml, deployed and run with the commands at its top."""

import os
import shlex
import subprocess
import sys
from datetime import timedelta
from pathlib import Path
from typing import get_args

from pfnc_tasks.config import load_settings
from pfnc_tasks.warehouse.decisions import Action
from tests.support.project import LAST_DAY
from tests.support.servers import PATIENCE_SECONDS

DEPLOYMENTS = Path(__file__).parents[2] / "deployments"


def test_a_worker_runs_a_backfill(project, prefect_api, tmp_path):
    text = (DEPLOYMENTS / "prefect.yaml").read_text()
    (tmp_path / "prefect.yaml").write_text(text.replace("/etc/pfnc/pfnc.toml", str(project.config)))
    create, deploy, work = (line.removeprefix("#") for line in text.splitlines() if line.startswith("#   prefect "))

    def shell(line, folder=tmp_path):
        command, environment = [sys.executable, "-m", *shlex.split(line)], os.environ | {"COLUMNS": "200"}
        done = subprocess.run(
            command, cwd=folder, env=environment, input="", capture_output=True, text=True, timeout=PATIENCE_SECONDS
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    shell(create)
    shell(deploy)
    flows = ("nightly", "backfill", "decide")
    nightly, backfill, decide = (prefect_api.read_deployment_by_name(f"{flow}/pfnc") for flow in flows)
    example = load_settings(DEPLOYMENTS / "pfnc.toml")
    (schedule,) = (one.schedule for one in nightly.schedules)
    assert schedule.cron == f"{example.schedule.time.minute} {example.schedule.time.hour} * * *"
    assert schedule.timezone == example.timezone
    assert not backfill.schedules
    for deployment in (nightly, backfill, decide):
        assert deployment.parameters == {"config": str(project.config)}
        assert deployment.global_concurrency_limit.limit == 1
        assert deployment.concurrency_options.collision_strategy == "ENQUEUE"
        for field in deployment.parameter_openapi_schema["properties"].values():
            assert field["description"]
            assert "type" in field or "anyOf" in field
    form = backfill.parameter_openapi_schema
    assert {name: form["properties"][name]["format"] for name in form["required"]} == {"start": "date", "end": "date"}
    form = decide.parameter_openapi_schema
    assert (form["required"], form["properties"]["action"]["enum"]) == (["action", "start"], list(get_args(Action)))
    prefect_api.delete_deployment(nightly.id)  # or a test at 04:15 would run it

    first = LAST_DAY - timedelta(days=1)
    days = {"start": str(first), "end": str(LAST_DAY)}
    run = prefect_api.create_flow_run_from_deployment(backfill.id, parameters=days)
    elsewhere = tmp_path / "worker"
    elsewhere.mkdir()
    output = shell(f"{work} --run-once", elsewhere)
    run = prefect_api.read_flow_run(run.id)
    assert run.state.is_completed(), output
    assert run.name == "backfill 2022-01-13 to 2022-01-14"
    assert project.days() == [first, LAST_DAY]
    assert "Already current: 2022-01-13 to 2022-01-14" in project.backfill(first, LAST_DAY, "--no-record").out
