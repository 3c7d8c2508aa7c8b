"""The steps of a night as Prefect tasks, for flows of your own. docs/python.md has an example."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun

from pfnc_tasks.config.model import Compute
from pfnc_tasks.errors import TransientError
from pfnc_tasks.pipeline import steps
from pfnc_tasks.pipeline.job import Job, open_job

__all__ = ["mirror", "open_job", "publish", "read", "recover", "report", "window"]

P = ParamSpec("P")
R = TypeVar("R")


def _is_transient(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    return isinstance(state.data, TransientError)


def _task(step: Callable[P, R], run_name: str | None = None) -> Task[P, R]:
    """Results are references to working files that go with the run, so they are neither cached nor kept."""
    return Task(
        step,
        name=step.__name__,
        task_run_name=run_name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=Compute().retries,
        retry_delay_seconds=Compute().retry_delays,
        retry_condition_fn=_is_transient,
    )


def _report(job: Job, published: steps.Published) -> None:
    """Put the day's report in the Prefect UI, and emit its events."""
    from pfnc_tasks.report.announce import announce  # it draws charts, which a worker need not load

    announce(job, published)


_report.__name__ = "report"

read = _task(steps.read, "read {start} to {end}")
summarise = _task(steps.summarise, "summarise {start} to {end}")
window = _task(steps.window, "window")
final_window = _task(steps.final_window, "final window")
recover = _task(steps.recover, "recover {group.name}")
publish = _task(steps.publish, "publish")
report = _task(_report, "report {published.provenance.date}")
mirror = _task(steps.mirror, "mirror")
