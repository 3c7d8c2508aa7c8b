import contextlib
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from datetime import timedelta

import dask
import pytest
from distributed import Client

import pfnc_flows
from pfnc_flows.driver.runner import plain_runner
from pfnc_flows.driver.runs import run_backfill
from tests.support.project import LAST_DAY, make_project, readings
from tests.support.servers import free_port, running, wait_for

START = LAST_DAY - timedelta(1)
DASK = [sys.executable, "-m", "distributed.cli.dask_{}", "--host", "127.0.0.1", "--no-dashboard"]

# A worker that starts a solve while this file exists renames it to its own pid, and waits to be killed.
TRAP = """
import os, time
from pfnc_tasks.pipeline import steps

def dask_setup(worker):
    clean_group = steps.clean_group

    def trapped(*arguments):
        try:
            os.rename({trap!r}, f"{trap}.{{os.getpid()}}")
        except FileNotFoundError:
            return clean_group(*arguments)
        time.sleep(600)

    steps.clean_group = trapped
"""

pytestmark = pytest.mark.xdist_group("prefect")


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.trap = folder, stack, folder / "trap"
        (folder / "trap.py").write_text(TRAP.format(trap=str(self.trap)))
        port = free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.start("scheduler", port, "--port", str(port))
        self.client = stack.enter_context(Client(self.address, set_as_default=False, timeout=120))
        self.workers = []

    def start(self, role, port, *arguments):
        command = [*(part.format(role) for part in DASK), "--dashboard-address", "127.0.0.1:0", *arguments]
        log = self.folder / f"{role}-{free_port()}.log"
        return self.stack.enter_context(running(command, port, log, cwd=self.folder))

    def with_two_workers(self):
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        options = (self.address, "--nthreads", "1", "--no-nanny", "--preload", str(self.folder / "trap.py"))
        self.workers += [self.start("worker", None, *options) for _ in range(2 - len(self.workers))]
        wait_for(lambda: len(self.client.nthreads()) == 2)
        return self

    def kill_a_solving_worker(self, run):
        found = wait_for(lambda: list(self.folder.glob("trap.[0-9]*")) or run.done())
        assert not run.done(), run.result()
        worker = next(worker for worker in self.workers if worker.pid == int(found[0].suffix[1:]))
        found[0].unlink()
        os.kill(worker.pid, signal.SIGKILL)
        worker.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("dask"), stack)


def network(folder, **settings):
    return make_project(folder, readings(tuple("abcdef")), group_size=3, **settings)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    project = network(tmp_path_factory.mktemp("local"))
    assert project.backfill(START, LAST_DAY, "--no-record").code == 0
    return contents(project)


def contents(project):
    return [path.read_bytes() for path in sorted(project.warehouse.rglob("*")) if path.is_file()]


def as_a_flow(project):
    return pfnc_flows.backfill(START, LAST_DAY, str(project.config))


def without_prefect(project):
    return run_backfill(project.settings, plain_runner, START, LAST_DAY, force=False, fast=False, dry_run=False)


@pytest.mark.parametrize("backfill", [as_a_flow, without_prefect])
def test_a_cluster_gives_the_same_files_even_when_a_worker_is_killed(
    prefect_api, cluster, expected, tmp_path, backfill
):
    project = network(tmp_path, compute={"dask": cluster.with_two_workers().address})
    assert backfill(project) == [START, LAST_DAY]
    assert contents(project) == expected

    for day in project.days():
        project.file(day).unlink()
    cluster.trap.touch()
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(copy_context().run, backfill, project)
        cluster.kill_a_solving_worker(run)
        assert run.result(timeout=300) == [START, LAST_DAY]
    assert contents(project) == expected


def test_a_cluster_gives_the_same_final_edition(prefect_api, cluster, tmp_path):
    here = network(tmp_path / "here")
    assert here.backfill(START, START, "--final", "--no-record").code == 0
    there = network(tmp_path / "there", compute={"dask": cluster.with_two_workers().address})
    assert pfnc_flows.backfill(START, START, str(there.config), final=True) == [START]
    assert contents(there) == contents(here)


def test_an_absent_scheduler_is_named(project):
    project.configure(compute={"dask": f"tcp://127.0.0.1:{free_port()}"})
    with dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        result = project.pfnc("run", "--date", LAST_DAY)
    assert result.code == 1
    assert "No Dask scheduler answers at tcp://127.0.0.1" in result.err
