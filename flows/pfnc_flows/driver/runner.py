"""Where steps run, and a way to run them without Prefect."""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

from pfnc_flows.driver.cluster import dask_client, threads_of
from pfnc_tasks.config.model import Compute
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.pipeline.retries import retried
from pfnc_tasks.pipeline.steps import Published

R = TypeVar("R")
R_co = TypeVar("R_co", covariant=True)

log = logging.getLogger("pfnc")


class Pending(Protocol[R_co]):
    def result(self) -> R_co: ...


class Runner(Protocol):
    """Runs the functions of `pfnc_tasks.pipeline.steps`, and tries each again after a passing failure."""

    @property
    def workers(self) -> int:
        """How many steps can run at once."""

    def call(self, step: Callable[..., R], job: Job, **arguments: Any) -> R:
        """Run a step here and now."""

    def map(self, step: Callable[..., R], job: Job, **arguments: Sequence[Any]) -> Sequence[Pending[R]]:
        """Start a step on the workers, once for each item of the arguments."""

    def report(self, job: Job, published: Published) -> None:
        """Tell whoever watches that a day is published."""


@dataclass(frozen=True)
class PlainRunner:
    executor: Executor
    workers: int

    def call(self, step: Callable[..., R], job: Job, **arguments: Any) -> R:
        return _attempt(step, job, arguments)

    def map(self, step: Callable[..., R], job: Job, **arguments: Sequence[Any]) -> Sequence[Pending[R]]:
        each = (dict(zip(arguments, items, strict=True)) for items in zip(*arguments.values(), strict=True))
        return [self.executor.submit(_attempt, step, job, one) for one in each]

    def report(self, job: Job, published: Published) -> None:
        """With no Prefect server, the line of progress is the whole report."""


def _attempt(step: Callable[..., R], job: Job, arguments: dict[str, Any]) -> R:
    return retried(partial(step, job, **arguments), job.settings.compute.retry_delays)


@contextmanager
def plain_runner(compute: Compute) -> Iterator[Runner]:
    if compute.dask:
        with dask_client(compute.dask) as client:
            yield PlainRunner(client.get_executor(pure=False), threads_of(client))
        return
    executor = ThreadPoolExecutor(compute.threads, thread_name_prefix="pfnc")
    try:
        yield PlainRunner(executor, compute.threads)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)  # after an error, nobody wants what is still running
