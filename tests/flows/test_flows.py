from datetime import timedelta

import pytest
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId

import pfnc_flows
from pfnc_tasks import ConfigError, TransientError
from pfnc_tasks.ingest.database import reader
from tests.support.project import LAST_DAY, make_project
from tests.support.servers import free_port, wait_for


def finished_tasks(client, run_id, count):
    def tasks():
        found = client.read_task_runs(flow_run_filter=FlowRunFilter(id=FlowRunFilterId(any_=[run_id])))
        return len(found) >= count and all(task.state.is_final() for task in found) and found

    return wait_for(tasks, 60)


def test_nightly_runs_named_tasks_and_writes_what_a_plain_run_does(prefect_api, project, tmp_path):
    plain = make_project(tmp_path / "plain", window_days=6)  # which leaves two days for the history
    plain.run(LAST_DAY, "--no-record")

    project.configure(window_days=6)
    state = pfnc_flows.nightly(str(project.config), LAST_DAY, return_state=True)

    assert state.result() == [LAST_DAY]
    assert project.file().read_bytes() == plain.file().read_bytes()
    run = prefect_api.read_flow_run(state.state_details.flow_run_id)
    assert run.name == f"nightly {LAST_DAY}"
    names = {"read", "summarise", "window", "recover", "publish", "report"}
    wait_for(lambda: len({task.name.split()[0] for task in finished_tasks(prefect_api, run.id, 6)}) == 6, 60)
    tasks = finished_tasks(prefect_api, run.id, 6)
    assert {task.name.split()[0] for task in tasks} == names
    assert all(task.state.is_completed() for task in tasks)
    assert pfnc_flows.nightly(str(project.config), LAST_DAY) == []


def test_the_command_records_its_run_when_a_server_is_configured(prefect_api, project):
    start = LAST_DAY - timedelta(1)
    result = project.backfill(start)

    assert result.code == 0
    assert result.out.count(str(start)) == 1
    assert project.days() == [start, LAST_DAY]
    assert prefect_api.read_flow_runs(flow_run_filter=FlowRunFilter(name={"any_": [f"backfill {start} to {LAST_DAY}"]}))


def test_a_recorded_failure_is_one_sentence_in_the_terminal(prefect_api, project):
    result = project.configure(source={"table": "reading"}).pfnc("run", "--date", LAST_DAY)

    assert (result.code, result.err) == (1, "Error: The database has no table 'reading'. Did you mean 'readings'?\n")


@pytest.mark.parametrize(("error", "attempts"), [(TransientError, 3), (ConfigError, 1)])
def test_tasks_retry_only_passing_failures(prefect_api, project, monkeypatch, error, attempts):
    project.configure(window_days=3, compute={"retries": 2})
    calls = []

    def failing(*arguments):
        calls.append(arguments)
        raise error("no")

    monkeypatch.setattr(reader, "probe", failing)
    with pytest.raises(error):
        pfnc_flows.nightly(str(project.config), LAST_DAY)
    assert len(calls) == attempts


def test_a_server_that_is_down_is_named(project):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: f"http://127.0.0.1:{free_port()}/api"}):
        result = project.pfnc("run", "--date", LAST_DAY)
        assert result.code == 1
        assert "does not answer" in result.err
        project.run(LAST_DAY, "--no-record")
    assert project.days() == [LAST_DAY]
