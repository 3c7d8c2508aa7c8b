"""`pfnc serve`, in a process of its own, against real Prefect servers."""

import asyncio
import os
import signal
import socket
import sqlite3
import time
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta

import httpx
import psutil
import pytest
from prefect.client.base import PrefectHttpxSyncClient
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL, temporary_settings

from pfnc_flows.flows import _scheduled_day
from pfnc_flows.serving.runners import _close_interrupted_runs
from tests.support.cli import COMMAND
from tests.support.project import LAST_DAY, ZONE, make_project, readings
from tests.support.servers import PATIENCE_SECONDS, free_port, is_listening, running, wait_for


class Api:
    def __init__(self, url):
        self.url = url

    def __call__(self, method, path, **body):
        with PrefectHttpxSyncClient(base_url=self.url, timeout=PATIENCE_SECONDS) as client:  # it retries a busy server
            response = client.request(method, path, json=body or None)
        return response.content and response.json()

    def deployment(self, flow, name="pfnc"):
        return self("GET", f"/deployments/name/{flow}/{name}")

    def start(self, deployment, **parameters):
        path = f"/deployments/{deployment['id']}/create_flow_run"
        return self("POST", path, parameters=parameters, state={"type": "SCHEDULED"})["id"]

    def night_of_january_15(self, deployment):
        """Has the server's scheduler make that night's run from the deployment's schedule. It is years late."""
        span = {"start_time": "2022-01-15T00:00-08:00", "end_time": "2022-01-15T23:59-08:00"}
        self("POST", f"/deployments/{deployment['id']}/schedule", **span, min_runs=1, max_runs=1)
        wanted = {
            "deployment_id": {"any_": [deployment["id"]]},
            "expected_start_time": {"before_": "2023-01-01T00:00Z"},
        }
        (run,) = self("POST", "/flow_runs/filter", flow_runs=wanted)
        return run["id"]

    def state(self, run):
        return self("GET", f"/flow_runs/{run}")["state_type"]

    def reached(self, run, *states):
        wait_for(lambda: self.state(run) in (*states, "COMPLETED", "FAILED", "CRASHED"), pause=0.5)
        found = self("GET", f"/flow_runs/{run}")
        assert found["state_type"] in states, found["state"]["message"]
        return found


@contextmanager
def serving(project, *flags, **environment):
    log = project.folder / "serve.log"
    command = [*COMMAND, "serve", "--config", project.config, *map(str, flags)]
    environment = os.environ | {"PREFECT_RUNNER_POLL_FREQUENCY": "1"} | environment
    with running(command, None, log, env=environment, start_new_session=True) as process:
        wait_for(lambda: "Ctrl-C stops." in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield process, log


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def alive(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def test_it_starts_a_server_cleans_a_late_night_beside_a_backfill_and_stops_everything(project, tmp_path):
    project.configure(schedule={"time": "22:30"})  # in UTC, that is already the next day
    history = make_project(tmp_path / "history", readings(days=1500))
    port, home = free_port(), tmp_path / "prefect"
    api = Api(f"http://127.0.0.1:{port}/api")
    with serving(project, "--port", port, PREFECT_HOME=str(home)) as (process, log):
        assert f"Prefect UI: http://127.0.0.1:{port}\n" in log.read_text()
        assert f"export PREFECT_API_URL={api.url}\n" in log.read_text()
        assert "<html" in httpx.get(f"http://127.0.0.1:{port}", follow_redirects=True).text
        assert api("GET", "/admin/settings")["server"]["analytics_enabled"] is False
        assert api("GET", "/block_types/slug/detector-database")["name"] == "Detector Database"  # by its entry point

        years = {"start": "2018-01-01", "end": str(LAST_DAY), "config": str(history.config)}
        backfills = [api.start(api.deployment("backfill"), **years) for _ in range(6)]
        night = api.reached(api.night_of_january_15(api.deployment("nightly")), "COMPLETED")
        assert datetime.fromisoformat(night["expected_start_time"]) == datetime(2022, 1, 16, 6, 30, tzinfo=UTC)
        assert night["name"] == "nightly 2022-01-14"
        assert project.days() == [LAST_DAY]
        assert api.reached(backfills[0], "RUNNING")["name"] == "backfill 2018-01-01 to 2022-01-14"

        started = descendants(process)
        assert len(started) >= 3  # the server, the runners and the backfill
        sockets = [one for child in alive(started) for one in child.net_connections() if one.status == "LISTEN"]
        assert {one.laddr.ip for one in sockets} == {"127.0.0.1"}
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        assert process.wait(PATIENCE_SECONDS) == 0
    assert not alive(started)
    assert not is_listening(port)
    assert "Traceback" not in log.read_text()
    with closing(sqlite3.connect(home / "prefect.db")) as database:
        states = dict(database.execute("SELECT id, state_type FROM flow_run"))
    assert states[backfills[0]] in ("CANCELLED", "CRASHED")  # the second if it took over a second to answer
    assert {states[run] for run in backfills[1:]} == {"SCHEDULED"}


def test_a_restart_resumes_the_schedule_and_a_kill_leaves_no_process(project, prefect_api, prefect_server):
    api, name = Api(prefect_server), "restarted"
    with serving(project, "--name", name) as (process, log):
        started = descendants(process)
        process.terminate()
        assert process.wait(PATIENCE_SECONDS) == 0
    assert not alive(started)
    assert "Traceback" not in log.read_text()
    nightly = api.deployment("nightly", name)
    (schedule,) = nightly["schedules"]
    assert (schedule["schedule"]["cron"], schedule["schedule"]["timezone"]) == ("15 4 * * *", ZONE)
    assert nightly["parameters"] == {"config": str(project.config)}

    api("POST", f"/deployments/{nightly['id']}/pause_deployment")
    night = api.night_of_january_15(nightly)
    api("PATCH", f"/deployments/{nightly['id']}/schedules/{schedule['id']}", active=False)
    with serving(project, "--name", name) as (process, log):
        resumed = api.deployment("nightly", name)
        assert not resumed["paused"]
        assert [one["active"] for one in resumed["schedules"]] == [True]
        api.reached(night, "PENDING", "RUNNING", "COMPLETED")  # it fell due while nothing served it
        wait_for(lambda: len(descendants(process)) > 1 or project.days())  # the runners, and a flow
        started = descendants(process)
        process.kill()
        wait_for(lambda: not alive(started))

    interrupted, waiting = api.start(nightly), api.start(nightly)
    api("POST", f"/flow_runs/{interrupted}/set_state", state={"type": "RUNNING"}, force=True)
    asyncio.run(_close_interrupted_runs([nightly["id"]]))
    assert [api.state(run) for run in (interrupted, waiting)] == ["CRASHED", "SCHEDULED"]
    api("DELETE", f"/deployments/{nightly['id']}")


def test_a_run_waits_out_its_head_start_but_not_hours(monkeypatch):
    def schedule(ahead):
        due = datetime.now(UTC) + ahead
        monkeypatch.setitem(flow_run.FIELDS, "scheduled_start_time", lambda: due)
        return due

    due = schedule(timedelta(seconds=0.5))
    assert _scheduled_day("UTC") == due.date() - timedelta(days=1)
    assert time.time() >= due.timestamp()
    schedule(timedelta(days=3))
    assert _scheduled_day("UTC") < datetime.now(UTC).date()


@pytest.fixture
def held_port():
    """A port that is taken, and on which nothing answers until `listen`."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder, holder.getsockname()[1]


def test_a_busy_port_is_a_clear_error(project, held_port):
    holder, port = held_port
    holder.listen()
    result = project.pfnc("serve", "--port", port)
    assert result.code == 1
    assert f"Cannot listen on port {port}: Address already in use. Choose another with --port." in result.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "does not answer. Start it"),
        (["--port", "4999"], "Leave out --port"),
        (["--port", "{port}"], "Cannot listen on port"),  # the address is the command's own, so it tries to start it
    ],
)
def test_a_configured_server_that_is_down(project, held_port, flags, message):
    _, port = held_port
    with temporary_settings({PREFECT_API_URL: f"http://127.0.0.1:{port}/api"}):
        result = project.pfnc("serve", *(flag.format(port=port) for flag in flags))
    assert result.code == 1
    assert message in result.err


@pytest.mark.parametrize(("flags", "message"), [(["--name", "a/b"], "--name"), (["--port", "70000"], "65535")])
def test_bad_flags_are_refused_before_anything_starts(project, flags, message):
    result = project.pfnc("serve", *flags)
    assert result.code
    assert message in result.err
    assert not result.out
