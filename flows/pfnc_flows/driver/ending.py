"""How a run ends in Prefect: its summary, and its state."""

from datetime import date
from typing import Any, cast

from prefect import Flow
from prefect.client.schemas.objects import FlowRun, State
from prefect.context import FlowRunContext
from prefect.events import emit_event
from prefect.states import Completed

from pfnc_flows.driver.runner import log
from pfnc_tasks.core.wording import date_ranges
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.report.outcome import Fate, Outcome

DEGRADED = "Degraded"


class Ending:
    def __init__(self, *, summary: bool) -> None:
        self._summary = summary
        self._degraded: list[date] = []

    def note(self, job: Job, outcome: Outcome) -> None:
        from pfnc_tasks.report import announce  # it draws charts, which `pfnc serve` need not load

        last = max(outcome.days)
        # The nights before this one have answered for the earlier days that it only looked at.
        own = (
            {last, *set(outcome.published).difference(outcome.finalised, job.revised)} if job.is_night else outcome.days
        )
        self._degraded = [day for day in outcome.having(Fate.DEGRADED) if day in own]
        try:
            if job.is_night and last not in outcome.published and outcome.days[last].lost_share is not None:
                announce.announce_current(job.settings, last)
            if self._summary:
                announce.announce_backfill(job.settings, outcome)
            elif outcome.finalised:
                announce.announce_final(job.settings, outcome)
        except Exception as error:  # the days are in the warehouse, and cleaning them again would not help
            log.error("The run's summary failed: %r", error)

    def result(self, flow: Flow[..., Any], published: list[date]) -> list[date]:
        """What the flow's function returns. Prefect takes a state for the run's own, and gives the caller its data."""
        context = FlowRunContext.get()
        is_own_run = context and context.flow and context.flow.fn is flow.fn  # and not a plain call of `flow.fn`
        if not (self._degraded and is_own_run):
            return published
        state: State[Any] = Completed(
            name=DEGRADED, message=f"Degraded: {date_ranges(self._degraded)}.", data=published
        )
        return cast("list[date]", state)


def also_completed(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """Prefect names a run's event after its state, so automations that wait for Completed would miss a Degraded run."""
    if state.name == DEGRADED:
        resource = {
            "prefect.resource.id": f"prefect.flow-run.{flow_run.id}",
            "prefect.resource.name": flow_run.name,
            "prefect.run-count": str(flow_run.run_count),
            "prefect.state-message": state.message or "",
            "prefect.state-name": DEGRADED,
            "prefect.state-timestamp": state.timestamp.isoformat(),
            "prefect.state-type": state.type.value,
        }
        emit_event("prefect.flow-run.Completed", resource)
