"""Say what was understood of a file, and what became of its rows."""

from collections.abc import Iterator
from datetime import date, timedelta

from pfnc_tasks.config import Settings
from pfnc_tasks.config.durations import format_duration
from pfnc_tasks.core.days import DAY, runs_of, yesterday
from pfnc_tasks.core.wording import counted, date_ranges, printable, some_of
from pfnc_tasks.ingest.files.columns.column_map import joined
from pfnc_tasks.ingest.files.loading.export import Export
from pfnc_tasks.ingest.files.loading.load import Loaded
from pfnc_tasks.ingest.files.loading.writing import Written

_EPOCH = date(1970, 1, 1)
_STRAY_SHARE = 0.01  # of the readings; chosen by judgement


def summary(loaded: Loaded) -> str:
    export, mapping = loaded.export, loaded.export.mapping
    days, strays = _days(export)
    decimals = "".join(f", decimal {mark}" for mark in sorted(export.decimals))
    unused: dict[str, list[str]] = {}
    for column, reason in mapping.left_out.items():
        unused.setdefault(reason, []).append(repr(export.headers[column]))
    lines = [
        ("Format", export.description + decimals),
        ("Layout", mapping.description),
        ("Detectors", _detectors(export)),
        ("Lanes", "" if mapping.lane is None else f"from {_columns(export, (mapping.lane,))}"),
        ("Time", _time(loaded)),
        *(("Measure", line) for line in _measures(loaded)),
        ("Kept", _columns(export, mapping.kept)),
        *(("Left out", f"{some_of(names)}: {reason}") for reason, names in unused.items()),
        ("Range", f"{min(days)} to {max(days)}, with readings on {counted(len(days), 'day')}"),
        ("Rows", _rows(export)),
        *(("Rejected", f"{f.count:,} {why}, first {f.first}") for why, f in export.counts.rejected.items()),
        ("Readings", _readings(loaded.written) if loaded.written else "none loaded: this is a dry run"),
        *(("Warning", warning) for warning in _warnings(loaded, strays)),
    ]
    return "\n".join([printable(str(export.file)), *(f"  {key:<10} {printable(text)}" for key, text in lines if text)])


def day_to_clean(loaded: Loaded) -> date | None:
    """The file's last day that is over, and is about as full as its others."""
    days = {day: count for day, count in _days(loaded.export)[0].items() if day <= yesterday(loaded.settings.timezone)}
    usual = sorted(days.values())[len(days) // 2] if days else 0
    return max((day for day, count in days.items() if 2 * count > usual), default=None)


def _days(export: Export) -> tuple[dict[date, int], list[date]]:
    """Readings by day, and the stray days: a few readings that lie years from the rest."""
    days = {_EPOCH + day * DAY: count for day, count in export.readings.by_day.items()}
    runs = [[day for day in days if first <= day <= last] for first, last in runs_of(days, 366)]
    sizes = [sum(days[day] for day in run) for run in runs]
    few = min(max(_STRAY_SHARE * sum(sizes), 2), max(sizes) - 1)
    strays = [day for run, size in zip(runs, sizes, strict=True) if size <= few for day in run]
    return {day: count for day, count in days.items() if day not in strays}, strays


def _columns(export: Export, columns: tuple[int, ...]) -> str:
    return " and ".join(repr(export.headers[column]) for column in columns)


def _detectors(export: Export) -> str:
    loaded = (series for code, series in enumerate(export.series) if code not in export.totals)
    mapping, ids = export.mapping, list(dict.fromkeys(joined(series.detector) for series in loaded))
    origins = (mapping.site and mapping.site.origin, _columns(export, mapping.ids), mapping.detectors and "the header")
    return f"{len(ids):,}, from {' and '.join(map(str, filter(None, origins)))}: {some_of(map(repr, ids), 3)}"


def _time(loaded: Loaded) -> str:
    export, mapping, match = loaded.export, loaded.export.mapping, loaded.match
    order = mapping.timing.order if mapping.timing else mapping.slots and mapping.slots.order
    parts = (
        f"from {_columns(export, mapping.timing.columns) if mapping.timing else 'the header'}",
        f"dates {order or 'unambiguous'}",
        "with offsets from UTC"
        if export.has_offsets
        else f"in {match.zone if loaded.has_zone or export.zone else 'local time'}",
        export.interval and f"every {format_duration(export.interval)}",
        export.interval and export.interval < loaded.settings.interval and _merged(loaded.settings),
        f"stamps {'end' if match.closing else 'start'} their interval",
        match.shift and f"moved by {format_duration(timedelta(milliseconds=match.shift))} to match the table",
    )
    return ", ".join(map(str, filter(None, parts)))


def _merged(settings: Settings) -> str:
    cadence = f" (source.cadence is {format_duration(settings.source.cadence)})" if settings.source.cadence else ""
    return f"merged into slots of {format_duration(settings.interval)}{cadence}"


def _measures(loaded: Loaded) -> Iterator[str]:
    columns = {index: name for name, index in loaded.match.measures.items()}
    for index, measure in enumerate(loaded.export.measures):
        if index not in columns:
            yield f"{measure.label!r} is not loaded: the configuration has no [measures.{measure.name}]"
            continue
        name, kind = columns[index], loaded.settings.measures[columns[index]].kind
        origin = f", from {measure.label!r}" if measure.label not in ("", name) else ""
        reason = "as configured" if kind != measure.kind else f"by {measure.evidence or 'its values'}"
        yield f"{name}{origin}: {kind}, {reason}"


def _rows(export: Export) -> str:
    counts = export.counts
    rejected = sum(finding.count for finding in counts.rejected.values())
    notes = f", {counts.notes:,} passed over as totals or notes" if counts.notes else ""
    return f"{counts.rows:,} read, {rejected:,} rejected{notes}"


def _readings(written: Written) -> str:
    others = {
        "already in the table": written.present,
        "of those given their kept columns": written.updated,
        "repeated in the file": written.duplicates,
        "empty": written.empty,
        "rejected (skipped hour)": written.unplaced,
    }
    return ", ".join([f"{written.loaded:,} loaded", *(f"{count:,} {what}" for what, count in others.items() if count)])


def _warnings(loaded: Loaded, strays: list[date]) -> Iterator[str]:
    export, written = loaded.export, loaded.written or Written()
    yield from export.warnings
    for label, text in export.counts.text.items():
        values = counted(text.count, "value") + (f" of {label!r}" if label else "")
        yield f"{values} left empty for not being a number, first {text.first}."
    for short in export.counts.short.values():
        yield f"{counted(short.count, 'row')} with too few cells, taken to lack the last ones, first {short.first}."
    if loaded.settings.source.where and not export.mapping.kept:
        yield "The file has no column to keep for source.where, so that condition may hide its rows."
    if strays:
        yield f"A few readings lie years from the rest, on {date_ranges(strays)}."
    if written.skipped:
        yield (
            f"{counted(written.skipped, 'reading')} at a time that the clocks skipped in {loaded.match.zone}, which "
            "cleaning will not use. If the file is on UTC or standard time all year, it needs --timestamp-zone."
        )
    if written.conflicts:
        yield (
            f"{counted(written.conflicts, 'reading')} in conflict with another for the same detector and time, first "
            f"{written.first_conflict}. All are kept: cleaning chooses one, and reports it. "
            "If they are of different detectors, a part of the id is missing: see --detector and --detector-id."
        )
