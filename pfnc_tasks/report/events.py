"""The Prefect events of a published day. docs/monitoring.md describes them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import numpy as np

from pfnc_tasks.config import Settings
from pfnc_tasks.report.charts.labels import legible
from pfnc_tasks.report.maintenance import downtime_of
from pfnc_tasks.report.page import warnings_of
from pfnc_tasks.report.review import Review
from pfnc_tasks.report.verdict import STATUSES, doubts_of, is_degraded, lost_share, verdict

_MOST_DETECTOR_EVENTS = 50  # a district that loses power must not send a thousand notifications
_LONGEST_NAME = 500
_LONGEST_WARNING = 2000


@dataclass(frozen=True)
class Event:
    name: str
    resource: dict[str, str]
    payload: dict[str, Any]


def events_of(review: Review, settings: Settings) -> Iterator[Event]:
    provenance, health, day = review.provenance, review.health, str(review.provenance.date)
    resource = {"prefect.resource.id": f"pfnc.day.{day}", "prefect.resource.name": day}
    new = np.flatnonzero(review.new)
    payload = {
        "date": day,
        "verdict": verdict(provenance, settings.alerts.degraded_share),
        "warnings": [legible(warning, _LONGEST_WARNING) for warning in warnings_of(review, settings)],
        "shares": {status: provenance.share(status) for status in STATUSES},
        "lost_share": lost_share(provenance),
        "doubted": sum(map(doubts_of, provenance.measures.values())),
        "detectors": provenance.detectors,
        "failing": int(review.failing.sum()),
        "newly_failing": len(new),
    }
    yield Event("pfnc.day.published", resource, payload)
    if is_degraded(provenance, settings.alerts.degraded_share):
        yield Event("pfnc.day.degraded", resource, payload)
    for row in new[np.argsort(-health.down_share[new], kind="stable")][:_MOST_DETECTOR_EVENTS]:
        downtime = downtime_of(health, row)
        name = downtime.detector[:_LONGEST_NAME]
        yield Event(
            "pfnc.detector.failing",
            {"prefect.resource.id": f"pfnc.detector.{quote(name, safe='')}", "prefect.resource.name": legible(name)},
            {
                "date": day,
                "detector": name,
                "reason": downtime.main_reason,
                "share": downtime.share,
                "hours": downtime.seconds / 3600,
                "newly_failing": len(new),
            },
        )
