"""Simulate the corridor, clean its last day with the `nightly` flow, and score the result."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import TaskRunFilter, TaskRunFilterStartTime
from prefect.logging.handlers import APILogWorker
from prefect.server.api.server import SubprocessASGIServer
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.types import DateTime

from pfnc_flows.cli.explain import print_explanation
from pfnc_flows.cli.options import console
from pfnc_flows.cli.recording import recording
from pfnc_flows.cli.tables import print_table
from pfnc_flows.driver.runner import log, plain_runner
from pfnc_flows.driver.runs import run_backfill
from pfnc_flows.flows import nightly
from pfnc_tasks.config import Settings, load_settings
from pfnc_tasks.core.days import DAY
from pfnc_tasks.onboarding.demo.folder import CHART, CONFIG, write_project
from pfnc_tasks.onboarding.demo.outcome import Outcome, outcome_chart
from pfnc_tasks.onboarding.demo.scenario import LAST_DAY, PLANTED_FAULTS, REPAIRED_DETECTOR, Planted, demo_scenario
from pfnc_tasks.report.charts.canvas import save
from pfnc_tasks.report.charts.labels import unit_of
from pfnc_tasks.report.explanation.explain import explanation_of

_EARLIER_DAYS = 14  # back to before the repair, which shows that a lane was lost from the start
_PATIENCE_SECONDS = 20


def run_demo(folder: Path) -> None:
    scenario = demo_scenario()
    size = f"{len(scenario.truth.detectors)} detectors for {len(scenario.truth.days)} days"
    console.print(f"Simulated {size}, with jams, a diversion, a holiday, gaps, faults and a repair.")
    with recording(), ExitStack() as stack, ThreadPoolExecutor(1) as background:
        server = SubprocessASGIServer()
        stack.callback(server.stop)
        starting = background.submit(server.start)
        write_project(folder, scenario.reported, scenario.places)
        settings = load_settings(folder / CONFIG)
        console.print("Making the two weeks before its last day final, while a temporary Prefect server starts.")
        _backfill(settings)
        starting.result()
        console.print(f"Running the nightly flow for {LAST_DAY}.")
        with temporary_settings({PREFECT_API_URL: server.api_url}), _until_recorded():
            nightly(str(folder / CONFIG), LAST_DAY, force=True)
            outcome = Outcome.read(scenario, settings)
            save(outcome_chart(outcome, settings), folder / CHART)
    _show(outcome, settings)
    console.print("\nWhat hindsight found, as `pfnc explain` tells it:\n")
    print_explanation(explanation_of(settings, REPAIRED_DETECTOR, LAST_DAY - _EARLIER_DAYS * DAY, "flow"))


def _backfill(settings: Settings) -> None:
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        start, end = LAST_DAY - _EARLIER_DAYS * DAY, LAST_DAY - DAY
        run_backfill(settings, plain_runner, start, end, force=True, fast=False, dry_run=False, final=True)
    finally:
        log.setLevel(level)


@contextmanager
def _until_recorded() -> Iterator[None]:
    """The server learns of tasks and logs a few seconds late. Stopped at once, it would show the run without them."""
    since = TaskRunFilter(start_time=TaskRunFilterStartTime(after_=DateTime.now().astimezone()))
    yield
    APILogWorker.drain_all(timeout=_PATIENCE_SECONDS)
    deadline = time.monotonic() + _PATIENCE_SECONDS
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            finished = (run for run in client.read_task_runs(task_run_filter=since) if run.end_time)
            if any(run.name.startswith("report") for run in finished):
                return
            time.sleep(0.25)


def _show(outcome: Outcome, settings: Settings) -> None:
    console.print("\nMean absolute error against the truth, where readings were lost or faulty:")
    print_table(
        ["measure", "unit", "readings", "pfnc", "gaps interpolated, faults left"],
        [
            [name, unit_of(name, settings), f"{readings:,}", f"{ours:.2f}", f"{plain:.2f}"]
            for name, (readings, ours, plain) in outcome.errors().items()
        ],
        text_columns=2,
    )
    planted = {f"faulty: {fault.label}": outcome.planted(fault) for fault in PLANTED_FAULTS}
    sound = {
        "true, in a jam": outcome.jammed,
        "true, diverted": outcome.planted(Planted.DIVERSION),
        "true, after a repair": outcome.planted(Planted.LANE_REPAIRED),
        "true, elsewhere": outcome.planted(Planted.NOTHING) & ~outcome.jammed,
    }
    console.print("\nWhat was replaced:")
    print_table(
        ["readings", "replaced", "of"],
        [[name, *(f"{count:,}" for count in outcome.corrected(cells))] for name, cells in (planted | sound).items()],
    )
