"""Run steps as the tasks of the current Prefect flow run."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from prefect import Task, get_run_logger, unmapped
from prefect.exceptions import MissingContextError
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from pfnc_flows.driver.cluster import dask_client, threads_of
from pfnc_flows.driver.runner import Pending, Runner, log
from pfnc_tasks import tasks
from pfnc_tasks.config.model import Compute
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.pipeline.steps import Published

R = TypeVar("R")


@dataclass(frozen=True)
class PrefectRunner:
    task_runner: TaskRunner[Any]
    workers: int

    def call(self, step: Callable[..., R], job: Job, **arguments: Any) -> R:
        result: R = _task(step.__name__, job)(job, **arguments)
        return result

    def map(self, step: Callable[..., R], job: Job, **arguments: Sequence[Any]) -> Sequence[Pending[R]]:
        return self.task_runner.map(_task(step.__name__, job), {"job": unmapped(job), **arguments})

    def report(self, job: Job, published: Published) -> None:
        _task("report", job)(job, published)


def _task(name: str, job: Job) -> Task[..., Any]:
    compute = job.settings.compute
    task: Task[..., Any] = getattr(tasks, name)
    return task.with_options(retries=compute.retries, retry_delay_seconds=compute.retry_delays or 0)


@contextmanager
def prefect_runner(compute: Compute) -> Iterator[Runner]:
    """The task runner is made here, not on the flow, because the flow's own parameter names the settings."""
    task_runner: TaskRunner[Any]
    if compute.dask:
        with dask_client(compute.dask) as client:
            workers = threads_of(client)
        from prefect_dask.task_runners import DaskTaskRunner

        task_runner = DaskTaskRunner(address=compute.dask)
    else:
        task_runner, workers = ThreadPoolTaskRunner(max_workers=compute.threads), compute.threads
    with task_runner:
        yield PrefectRunner(task_runner, workers)


class _RunLog(logging.Handler):
    """Puts pfnc's messages in the log of whichever run is speaking."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(MissingContextError):
            get_run_logger().log(record.levelno, "%s", record.getMessage())


log.addHandler(_RunLog())
log.setLevel(logging.INFO)
log.propagate = False
