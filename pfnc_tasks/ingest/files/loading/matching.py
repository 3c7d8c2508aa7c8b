"""Match what a file holds to the table that the settings describe."""

from dataclasses import dataclass
from datetime import timedelta

from pfnc_tasks.config import Settings
from pfnc_tasks.config.durations import format_duration, milliseconds
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.files.columns.column_map import joined
from pfnc_tasks.ingest.files.hints import Hints
from pfnc_tasks.ingest.files.loading.export import Export
from pfnc_tasks.ingest.files.loading.measures import Measure
from pfnc_tasks.ingest.files.loading.stored_ids import StoredIds
from pfnc_tasks.parsing import names

_ENOUGH_READINGS = 10  # for each series, to be sure of the time between them


@dataclass(frozen=True)
class TableMatch:
    measures: dict[str, int]
    """For each column of the table that the file fills, the place of its measure in the file."""
    label_columns: list[str]
    """The table's detector, lane and kept columns."""
    labels: list[tuple[str, ...]]
    """What those hold, for each of the file's series."""
    zone: str
    """Of the file's stamps that have no offset."""
    closing: bool
    """Whether the file's stamps close their interval."""
    step: int
    """Milliseconds between the file's readings."""
    shift: int
    """Milliseconds to add, where the file stamps one end of an interval and the table the other."""


def match_table(export: Export, settings: Settings, hints: Hints, stored: StoredIds) -> TableMatch:
    source, mapping = settings.source, export.mapping
    _refuse_coarse(export, settings, hints)
    if (mapping.lane is None) != (source.lane is None):
        raise DataError(
            "The table has a row for each lane, and this file does not. Name its lane column with --lane."
            if source.lane
            else f"It has lanes, in {export.headers[mapping.lane or 0]!r}, and source.lane is not set. Set it, or make "
            "each lane a detector by passing its column to --detector as well."
        )
    kept = [names.column_name(export.headers[column]) for column in mapping.kept]
    measures = _measures(export, settings, hints)
    columns = [*source.detector, *filter(None, [source.lane]), *kept]
    everything = [name.casefold() for name in (*columns, *source.timestamp, *settings.measures)]
    if twice := next((name for name in everything if everything.count(name) > 1), None):
        raise ConfigError(f"Two columns of the table would be named {twice!r}. Rename one: --measure COLUMN=NAME.")
    stamps = export.stamps or source.stamps
    step = milliseconds(export.interval or source.cadence or settings.interval)
    shift = 0 if stamps == source.stamps else export.shortfall - step if stamps == "end" else step
    labels = [
        (*stored.spelling(_detector(series.detector, source.detector)), *series.others) for series in export.series
    ]
    return TableMatch(measures, columns, labels, export.zone or settings.timezone, stamps == "end", step, shift)


def _detector(parts: tuple[str, ...], columns: tuple[str, ...]) -> tuple[str, ...]:
    if len(columns) == 1:
        return (joined(parts),)
    if len(parts) != len(columns):
        raise DataError(
            f"The table names a detector by {' and '.join(columns)}, and this file by {joined(parts)!r}. "
            f"Pass --detector {len(columns)} times, with the file's columns in that order."
        )
    return parts


def _refuse_coarse(export: Export, settings: Settings, hints: Hints) -> None:
    """An hour's count must not pass as that of its first five minutes."""
    found = export.interval or timedelta()
    is_sure = hints.interval or export.readings.by_day.total() >= _ENOUGH_READINGS * len(export.series)
    if found > settings.interval and is_sure:
        interval = format_duration(settings.interval)
        raise DataError(
            f"Its readings come every {format_duration(found)}, but the configured interval is {interval}. Load it "
            f"with another --config. If they do cover {interval} each and are only sparse, pass --interval {interval}."
        )


def _measures(export: Export, settings: Settings, hints: Hints) -> dict[str, int]:
    matched: dict[str, int] = {}
    for index, measure in enumerate(export.measures):
        name = _configured(measure, settings)
        if name is None and not hints.measure:
            continue
        if name is None:
            raise _unmatched([measure], settings)
        if name in matched:
            raise ConfigError(f"Two of its columns would both be {name!r}. Rename one: --measure COLUMN=NAME.")
        if hints.kind and measure.kind != settings.measures[name].kind:
            raise ConfigError(f"--kind is {measure.kind}, but {name} is configured as {settings.measures[name].kind}.")
        matched[name] = index
    # A measure under another name may be in another unit. It is neither taken on trust nor dropped.
    unfilled = {measure.kind for name, measure in settings.measures.items() if name not in matched}
    left = [measure for index, measure in enumerate(export.measures) if index not in matched.values()]
    doubtful = [measure for measure in left if not matched or (measure.kind in unfilled and not hints.measure)]
    if doubtful:
        raise _unmatched(doubtful, settings)
    return matched


def _configured(measure: Measure, settings: Settings) -> str | None:
    if same := [name for name in settings.measures if names.alphanumeric(name) == names.alphanumeric(measure.name)]:
        return same[0]
    alike = [name for name, other in settings.measures.items() if other.kind == measure.kind or not measure.evidence]
    return alike[0] if len(alike) == 1 and not measure.is_named else None


def _unmatched(measures: list[Measure], settings: Settings) -> ConfigError:
    first = measures[0]
    example = f'"{first.label}=NAME"' if first.is_named and first.label else "NAME"
    return ConfigError(
        f"It holds {', '.join(repr(measure.name) for measure in measures)}, and the configured measures are "
        f"{', '.join(map(repr, settings.measures))}. If it is one of those, in the same unit, pass "
        f"--measure {example}. If it is new, add [measures.{first.name}] to the configuration."
    )
