"""The first `pfnc.toml`, from the files that are being loaded."""

import os
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

from pfnc_tasks.config.redaction import passwords_in
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.files.loading.export import Export
from pfnc_tasks.ingest.proposal import Proposal, own_name, render_config
from pfnc_tasks.parsing import names


def first_config(exports: Sequence[Export], timezone: str, interval: timedelta | None, config: Path) -> str:
    first = exports[0]
    intervals = [export.interval for export in exports if export.interval]
    if not intervals:
        raise DataError(f"{first.file}: No detector has two readings, so their interval is unknown. Pass --interval.")
    measures: dict[str, Kind] = {}
    # A measure that a file does not name is taken for one that another file does.
    for measure in sorted((m for export in exports for m in export.measures), key=lambda m: not m.is_named):
        known = [name for name, kind in measures.items() if kind == measure.kind or not measure.evidence]
        if measure.is_named or not known:
            measures.setdefault(measure.name, measure.kind)
    given = os.environ.get("PFNC_SOURCE__URL")
    url = given or f"sqlite:///{own_name('readings.db', config)}"
    # Local time cannot say which pass of a repeated hour a reading is from. Files that do say keep that.
    in_utc = any(export.has_offsets or export.zone not in (None, timezone) for export in exports)
    proposal = Proposal(
        url=None if passwords_in(url) else url,
        table=own_name("readings", config).replace("-", "_") if given else "readings",
        timezone=timezone,
        interval=interval or max(intervals),
        cadence=next(filter(None, (export.cadence for export in exports)), None) if len(set(intervals)) == 1 else None,
        detector=_detector_columns(first),
        timestamp=["timestamp_utc" if in_utc else "timestamp"],
        measures=measures,
        lane=None if first.mapping.lane is None else "lane",
        stamps=first.stamps or "start",
        timestamp_zone="UTC" if in_utc else None,
    )
    return render_config(proposal, config)


def _detector_columns(export: Export) -> list[str]:
    """Named as in the file, so that the next file's detectors are made from the same columns."""
    mapping = export.mapping
    columns = [names.column_name(export.headers[column]) for column in mapping.ids]
    usable = len(set(columns)) == len(columns) and not (mapping.site or mapping.detectors)
    return columns if usable else ["detector"]
