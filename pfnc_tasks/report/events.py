"""The Prefect events of a published day. docs/monitoring.md describes them."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any
from urllib.parse import quote

import numpy as np

from pfnc_tasks.config import Settings
from pfnc_tasks.config.redaction import redacted
from pfnc_tasks.report.charts.labels import legible
from pfnc_tasks.report.health.downtime import downtime_of
from pfnc_tasks.report.page import warnings_of
from pfnc_tasks.report.review import Review
from pfnc_tasks.report.verdict import STATUSES, doubts_of, is_degraded, lost_share, verdict
from pfnc_tasks.warehouse.store import Store

_MOST_DETECTOR_EVENTS = 50  # a district that loses power must not send a thousand notifications
_LONGEST_NAME = 500
_LONGEST_WARNING = 2000
_LONGEST_FOLDER = 30


@dataclass(frozen=True)
class Event:
    name: str
    resource: dict[str, str]
    payload: dict[str, Any]


def configuration_name(settings: Settings) -> str:
    """`alerts.name`, or else the warehouse's folder and a hash of where the readings come from and go."""
    if settings.alerts.name:
        return settings.alerts.name
    warehouse = str(Store.of(settings).root)
    places = f"{warehouse} {redacted(settings.source.url.get_secret_value())}"
    folder = re.split(r"[/\\]", re.sub(r"[/\\]warehouse$", "", warehouse.partition("?")[0]))[-1]
    words = re.findall(r"[a-z0-9]+", folder.lower()[:_LONGEST_FOLDER])
    return "-".join([*words, hashlib.sha256(places.encode(errors="replace")).hexdigest()[:6]])


def _labels(settings: Settings, *, is_night: bool) -> dict[str, str]:
    """Automations match on these. They are labels, and no part of the id, so those that match on ids still do."""
    return {"pfnc.configuration": configuration_name(settings), "pfnc.run": "night" if is_night else "backfill"}


def _day_resource(day: date) -> dict[str, str]:
    return {"prefect.resource.id": f"pfnc.day.{day}", "prefect.resource.name": str(day)}


def current_event(settings: Settings, day: date) -> Event:
    """For a night whose day needed no cleaning, which is not a missed night."""
    return Event("pfnc.day.current", _day_resource(day) | _labels(settings, is_night=True), {"date": str(day)})


def events_of(review: Review, settings: Settings, *, is_night: bool = True) -> Iterator[Event]:
    provenance, health, day = review.provenance, review.health, str(review.provenance.date)
    labels = _labels(settings, is_night=is_night)
    resource = _day_resource(provenance.date) | labels
    new = np.flatnonzero(review.new)
    payload = {
        "date": day,
        "edition": provenance.edition,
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
        own = {"prefect.resource.id": f"pfnc.detector.{quote(name, safe='')}", "prefect.resource.name": legible(name)}
        yield Event(
            "pfnc.detector.failing",
            own | labels,
            {
                "date": day,
                "detector": name,
                "reason": downtime.main_reason,
                "share": downtime.share,
                "hours": downtime.seconds / 3600,
                "newly_failing": len(new),
            },
        )
