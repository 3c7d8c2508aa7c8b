"""Hand a day's report and events to Prefect."""

from prefect.artifacts import create_markdown_artifact
from prefect.events import emit_event

from pfnc_tasks.config import Settings
from pfnc_tasks.detectors.table import DetectorTable
from pfnc_tasks.pipeline.steps import Published
from pfnc_tasks.report.events import events_of
from pfnc_tasks.report.page import page
from pfnc_tasks.report.review import review_day
from pfnc_tasks.report.verdict import verdict


def announce(settings: Settings, published: Published, table: DetectorTable) -> None:
    provenance = published.provenance
    review = review_day(settings, provenance, table)
    # Events go first: an alert must not wait on a chart.
    for event in events_of(review, settings):
        emit_event(event.name, event.resource, payload=event.payload)
    create_markdown_artifact(
        page(review, settings, published.seconds),
        key=f"pfnc-report-{provenance.date}",
        description=verdict(provenance, settings.alerts.degraded_share),
    )
