"""Why a day's readings got their verdicts, kept under a second key of its Parquet footer. docs/explain.md has the form.

Only `explain` decodes it, so it is compressed, and apart from the provenance that every command parses.
"""

import base64
import binascii
import datetime
import json
import zlib
from collections.abc import Mapping

from pydantic import BaseModel, ConfigDict

from pfnc_tasks.errors import DataError
from pfnc_tasks.warehouse.store import Store

EVIDENCE_KEY = "pfnc.evidence"


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class Finding(_Frozen):
    """A ruling that holds on some slots of one measure."""

    slots: list[tuple[int, int]]
    """Each run's first slot of the day, and the one after its last."""
    outcome: str
    """One of event, doubt and replace."""
    reason: str
    rule: str
    why: str
    """The row of the verdict's table that decided it."""
    since: datetime.date | None = None
    figures: dict[str, float] = {}
    limits: dict[str, float] = {}
    follows: tuple[str, str] | None = None
    """The detector and the measure whose verdict it shares."""


class MeasureEvidence(_Frozen):
    findings: list[Finding]
    normal_days: int = 0
    """How many of its own days its expectation was learnt from."""
    normal_span: tuple[datetime.date, datetime.date] | None = None
    site: list[str] = []
    peers: list[str] = []


class AppliedOverride(_Frozen):
    """As it stood when the day was cleaned."""

    action: str
    measure: str | None = None
    start: datetime.datetime | None = None
    end: datetime.datetime | None = None
    """The moment at which it stops applying. Either is None if there is no such limit."""
    note: str = ""
    author: str = ""
    decision: str = ""
    """Its id, unless it is a line of the overrides file."""


class DetectorEvidence(_Frozen):
    measures: dict[str, MeasureEvidence] = {}
    """Those with a finding."""
    overrides: list[AppliedOverride] = []
    holiday: bool = False


def encode_detector(evidence: DetectorEvidence) -> str:
    """As JSON, which is far quicker than the model to pass between workers."""
    return evidence.model_dump_json(exclude_defaults=True)


def encode_day(detectors: Mapping[str, str]) -> bytes:
    """From `encode_detector` of each detector that has any evidence."""
    document = "{" + ",".join(f"{json.dumps(name)}:{detectors[name]}" for name in sorted(detectors)) + "}"
    return base64.b64encode(zlib.compress(document.encode()))


def read_evidence(store: Store, day: datetime.date, detector: str) -> DetectorEvidence | None:
    """None if the release that wrote the day kept no evidence."""
    with store.reading(day) as parquet:
        content = (parquet.metadata.metadata or {}).get(EVIDENCE_KEY.encode()) if parquet else None
    if content is None:
        return None
    try:
        document = json.loads(zlib.decompress(base64.b64decode(content)))
        return DetectorEvidence.model_validate(document.get(detector, {}))
    except (AttributeError, ValueError, binascii.Error, zlib.error):
        raise DataError(f"The evidence in {store.file(day)} is damaged. Replace the day with --force.") from None
