"""Hand a day's report and events to Prefect."""

from prefect.artifacts import create_markdown_artifact
from prefect.events import emit_event

from pfnc_tasks.config import Settings
from pfnc_tasks.pipeline.steps import Published
from pfnc_tasks.report.events import notices
from pfnc_tasks.report.page import page
from pfnc_tasks.report.review import review_day
from pfnc_tasks.report.verdict import verdict


def announce(settings: Settings, published: Published) -> None:
    provenance = published.provenance
    review = review_day(settings, provenance)
    # Events go first: an alert must not wait on a chart.
    for notice in notices(review, settings):
        emit_event(notice.event, notice.resource, payload=notice.payload)
    create_markdown_artifact(
        page(review, settings, published.seconds),
        key=f"pfnc-report-{provenance.date}",
        description=verdict(provenance, settings.alerts.degraded_share),
    )
