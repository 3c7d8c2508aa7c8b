"""Deploy the flows, and start their runs as they fall due, until SIGTERM."""

import asyncio
import logging
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import Flow
from prefect.client.orchestration import get_client
from prefect.client.schemas import filters
from prefect.client.schemas.objects import StateType
from prefect.deployments.runner import DeploymentApplyError, RunnerDeployment
from prefect.exceptions import PrefectHTTPStatusError
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from pfnc_flows.flows import backfill, decide, nightly
from pfnc_flows.serving.plan import Plan
from pfnc_tasks.config.redaction import redacted

_UNDER_WAY = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]


async def _serve(plan: Plan) -> None:
    schedule = Cron(f"{plan.time.minute} {plan.time.hour} * * *", timezone=plan.timezone, active=True)
    deployments = [_deployment(nightly, plan, [schedule]), *(_deployment(one, plan, []) for one in (backfill, decide))]
    # Each flow has a runner and a queue of its own, so no backfill holds up a night. A limit on the deployment would
    # not do: a server that goes down during a run forgets to free its slot. Nothing is paused on stopping, so a night
    # that falls due during a restart is run late, not skipped.
    runners = [Runner(one.flow_name, limit=1, prefetch_seconds=0, pause_on_shutdown=False) for one in deployments]
    ids = [await runner.aadd_deployment(one) for runner, one in zip(runners, deployments, strict=True)]
    if plan.owns_server:
        await _close_interrupted_runs(ids)
    await _run(runners, plan.greeting)


def _deployment(flow: Flow[..., Any], plan: Plan, schedules: list[Schedule]) -> RunnerDeployment:
    return RunnerDeployment.from_flow(
        flow,
        plan.name,
        schedules=[*schedules],
        paused=False,
        parameters={"config": str(plan.config)},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


async def _close_interrupted_runs(deployments: list[UUID]) -> None:
    """The server has only just started, so these runs ended with it, and would show as running for ever."""
    under_way = filters.FlowRunFilterState(type=filters.FlowRunFilterStateType(any_=_UNDER_WAY))
    wanted = filters.FlowRunFilter(state=under_way, deployment_id=filters.FlowRunFilterDeploymentId(any_=deployments))
    async with get_client() as client:
        for run in await client.read_flow_runs(flow_run_filter=wanted):
            await client.set_flow_run_state(run.id, Crashed(message="`pfnc serve` ended during this run."), force=True)


async def _run(runners: Sequence[Runner], greeting: str) -> None:
    """If one runner fails, the others are stopped too."""
    terminated = asyncio.Event()
    polling = [asyncio.create_task(runner.start()) for runner in runners]
    await asyncio.sleep(0)  # each runner begins by taking SIGTERM for itself alone
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, terminated.set)
    while not all(runner.started or task.done() for runner, task in zip(runners, polling, strict=True)):
        await asyncio.sleep(0.05)
    print(greeting, flush=True)
    await asyncio.wait([*polling, asyncio.create_task(terminated.wait())], return_when=asyncio.FIRST_COMPLETED)
    if terminated.is_set():
        _silence()
    await asyncio.gather(*map(_stop, runners, polling))
    await asyncio.gather(*polling)


async def _stop(runner: Runner, polling: asyncio.Task[None]) -> None:
    if runner.started:
        await runner.astop()
    # A run that was just being submitted escapes that, and the runner would wait for its end.
    while not (await asyncio.wait([polling], timeout=1))[0]:
        await runner.cancel_all()


def _silence() -> None:
    """Prefect reports a cancelled run as a series of crashes. They stay in its log in the UI."""
    with Path(os.devnull).open("wb") as nowhere:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(nowhere.fileno(), stream.fileno())


if __name__ == "__main__":
    logging.getLogger("prefect.runner").setLevel(logging.WARNING)  # else it tells of each queued run at each poll
    try:
        asyncio.run(_serve(Plan.model_validate_json(sys.argv[1])))
    except (PrefectHTTPStatusError, DeploymentApplyError) as error:
        sys.exit(f"The Prefect server refused a request: {redacted(str(error).splitlines()[0])}")
