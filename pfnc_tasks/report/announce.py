"""Hand reports and events to Prefect."""

from datetime import date

from prefect.artifacts import create_markdown_artifact
from prefect.events import emit_event

from pfnc_tasks.config import Settings
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.pipeline.steps import Published
from pfnc_tasks.report.backfill import backfill_page, final_page
from pfnc_tasks.report.events import Event, configuration_name, current_event, events_of
from pfnc_tasks.report.outcome import Outcome
from pfnc_tasks.report.page import page
from pfnc_tasks.report.review import review_day
from pfnc_tasks.report.verdict import verdict


def announce(job: Job, published: Published) -> None:
    """A day's events, and its report unless a backfill's summary stands for that."""
    settings, provenance = job.settings, published.provenance
    review = review_day(settings, provenance, job.table)
    # An earlier day's own night has raised any alarm.
    is_night = job.is_night and not provenance.is_final and provenance.date not in job.revised
    # Events go first: an alert must not wait on a chart.
    for event in events_of(review, settings, is_night=is_night):
        _emit(event)
    if is_night:
        create_markdown_artifact(
            page(review, settings, published.seconds),
            key=f"pfnc-report-{provenance.date}-{configuration_name(settings)}",
            description=verdict(provenance, settings.alerts.degraded_share),
        )


def announce_current(settings: Settings, day: date) -> None:
    _emit(current_event(settings, day))


def announce_backfill(settings: Settings, outcome: Outcome) -> None:
    key = f"pfnc-backfill-{min(outcome.days)}-to-{max(outcome.days)}-{configuration_name(settings)}"
    create_markdown_artifact(backfill_page(outcome), key=key, description=outcome.headline())


def announce_final(settings: Settings, outcome: Outcome) -> None:
    key = f"pfnc-final-{max(outcome.finalised)}-{configuration_name(settings)}"
    create_markdown_artifact(final_page(outcome), key=key, description=next(outcome.changes()))


def _emit(event: Event) -> None:
    emit_event(event.name, event.resource, payload=event.payload)
