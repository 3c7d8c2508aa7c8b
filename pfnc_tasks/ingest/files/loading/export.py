"""Read a whole file, before anything is written."""

import itertools
from collections import Counter
from dataclasses import dataclass
from datetime import timedelta
from typing import IO

import numpy as np

from pfnc_tasks.config import Settings
from pfnc_tasks.config.durations import milliseconds, parse_duration
from pfnc_tasks.core.arrays import Ints
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.files.columns.column_map import ColumnMap
from pfnc_tasks.ingest.files.columns.statistics import NEARLY_ALL
from pfnc_tasks.ingest.files.columns.survey import survey_table
from pfnc_tasks.ingest.files.columns.timing import closes_interval, opens_interval, says_utc
from pfnc_tasks.ingest.files.columns.titles import id_in_name
from pfnc_tasks.ingest.files.formats.archive import InputFile
from pfnc_tasks.ingest.files.formats.cells import TextBlock
from pfnc_tasks.ingest.files.formats.opening import open_table
from pfnc_tasks.ingest.files.formats.table import Table
from pfnc_tasks.ingest.files.hints import Hints, Stamps
from pfnc_tasks.ingest.files.layouts import map_columns
from pfnc_tasks.ingest.files.loading.extraction import Extractor, RowCounts, Series
from pfnc_tasks.ingest.files.loading.measures import Measure, measure_of
from pfnc_tasks.ingest.files.loading.stored_ids import StoredIds
from pfnc_tasks.ingest.files.loading.sums import without_sums
from pfnc_tasks.ingest.files.loading.vehicle_counts import DEFAULT_SLOT, count_vehicles
from pfnc_tasks.ingest.files.staging import Staged, has_value
from pfnc_tasks.ingest.intervals import find_spacing
from pfnc_tasks.parsing import roles
from pfnc_tasks.parsing.clocks import DAY_MS, MINUTE
from pfnc_tasks.parsing.conventions import DecimalMark

# These are chosen by judgement.
_TOLERATED_ROWS = 5  # that cannot be read: as many as a footer has
_TOLERATED_SHARE = 0.1  # more suggests that the file is not understood


@dataclass(frozen=True)
class Export:
    file: InputFile
    description: str
    headers: list[str]
    mapping: ColumnMap
    series: list[Series]
    totals: frozenset[int]
    """The series that are left out, as sums of others."""
    measures: list[Measure]
    readings: Staged
    counts: RowCounts
    decimals: set[DecimalMark]
    interval: timedelta | None
    """The time between its readings."""
    cadence: timedelta | None
    """The same, if cleaning could not tell it from the rows."""
    stamps: Stamps | None
    """None if nothing shows it."""
    shortfall: int
    """Milliseconds by which closing stamps fall short of their interval's end, as 00:14 does."""
    has_offsets: bool
    zone: str | None
    """Of stamps with no offset, if they are not local time."""
    warnings: tuple[str, ...]


def read_export(
    file: InputFile, hints: Hints, settings: Settings | None, stored: StoredIds, spill: IO[bytes]
) -> Export:
    with file.on_disk() as path:
        return _read(file, open_table(path, hints), hints, settings, stored, spill)


def _read(
    file: InputFile, table: Table, hints: Hints, settings: Settings | None, stored: StoredIds, spill: IO[bytes]
) -> Export:
    survey = survey_table(table, hints, settings, stored.has)
    table, mapping = survey.table, map_columns(survey, id_in_name(file.name, file.folders))
    if len(hints.kind) not in (0, 1, len(mapping.quantities)):
        labels = ", ".join(repr(quantity.label) for quantity in mapping.quantities)
        raise ConfigError(f"Pass --kind once, or once for each of its measures in turn: {labels}.")
    extractor, staged = Extractor(table, mapping, hints.decimal), Staged(spill, len(mapping.quantities))
    changes = Counter[int]()
    for block, following in itertools.pairwise(itertools.chain(table.blocks(), [None])):
        if block is not None:
            staged.add(extractor.extract(block, is_last=following is None))
            changes.update(_changed_constants(table, mapping, block))
    _refuse_unreadable(extractor.counts)
    zone = hints.timestamp_zone or ("UTC" if mapping.timing and says_utc(table, mapping.timing) else None)
    given = parse_duration(hints.interval) if hints.interval else None
    if mapping.counts_rows:
        given = given or (settings and (settings.source.cadence or settings.interval)) or DEFAULT_SLOT
        local = hints.timezone or "UTC"
        staged = count_vehicles(
            staged, _devices(table, mapping, extractor.series), given, (zone or local, local), spill
        )
    sample = staged.fullest_span()
    spacing = find_spacing(_without_kept(extractor.series, mapping)[sample["series"]], sample["time"])
    interval = spacing.reading_length(given)
    sample = sample[has_value(sample)]
    shortfall = _shortfall(sample["time"], interval, is_first=settings is None)
    stamps = _stamps(table, mapping, hints, bool(shortfall) or extractor.counts.at_24, sample["time"])
    kinds = hints.kind if len(hints.kind) > 1 else [next(iter(hints.kind), None)] * len(mapping.quantities)
    title = " ".join(cell for row in table.titles for cell in row)
    clues = {"its file name": file.name, "its title": title}
    measures = [
        measure_of(quantity, kind, values[~np.isnan(values)], clues)
        for quantity, kind, values in zip(mapping.quantities, kinds, sample["values"].T, strict=True)
    ]
    counted = [place for place, measure in enumerate(measures) if measure.kind == "count"]
    totals, of_totals = frozenset[int](), list[str]()
    if counted and not (hints.keep_totals or mapping.counts_rows):
        totals, of_totals = without_sums(staged, extractor.series, counted[0], mapping.lane is not None, stored)
    return Export(
        file=file,
        description=table.sheet.description
        + (f", header in row {table.header_row}" if table.header_row > 1 and not hints.columns else ""),
        headers=table.headers,
        mapping=mapping,
        series=extractor.series,
        totals=totals,
        measures=measures,
        readings=staged,
        counts=extractor.counts,
        decimals=extractor.numbers.marks_met,
        interval=interval,
        cadence=spacing.cadence(given),
        stamps=stamps,
        shortfall=shortfall,
        has_offsets=not np.isnan(sample["offset"]).all(),
        zone=zone,
        warnings=(
            *table.sheet.warnings,
            *mapping.warnings,
            *of_totals,
            *_change_warnings(table, changes),
            *_stamp_warnings(stamps, sample["time"], interval, settings),
        ),
    )


def _refuse_unreadable(counts: RowCounts) -> None:
    """A few bad rows are reported. Many mean that the file is not understood."""
    rejected = sum(finding.count for finding in counts.rejected.values())
    if rejected > max(_TOLERATED_ROWS, _TOLERATED_SHARE * counts.rows) or (rejected and not counts.numbers.total()):
        reason, worst = max(counts.rejected.items(), key=lambda item: item[1].count)
        raise DataError(
            f"{rejected:,} of its {counts.rows:,} rows would be rejected ({reason}), such as {worst.first}. "
            "Correct them, or check --timestamp and --detector."
        )
    for label, text in counts.text.items():
        if text.count > counts.numbers[label]:
            raise DataError(
                f"Most values{f' of {label!r}' if label else ''} are not plain numbers, such as {text.first}. "
                "Correct them, or choose the measures with --measure."
            )
    if not counts.numbers.total():
        raise DataError("It holds no reading: every value is empty. Export it again, or check --measure.")


def _changed_constants(table: Table, mapping: ColumnMap, block: TextBlock) -> dict[int, int]:
    """For each column that was left out with one value in the sample: how many of these rows have another."""
    changes = {}
    for column in () if block is table.sample else mapping.left_out:
        if len(first := table.sample.words(column)[0]) == 1:
            words, places = block.words(column)
            changes[column] = int(np.array([word not in ("", *first) for word in words])[places].sum())
    return changes


def _change_warnings(table: Table, changes: Counter[int]) -> list[str]:
    columns = [column for column, rows in changes.items() if rows > _TOLERATED_ROWS]
    remedy = "If it tells detectors apart, it needs --detector; if it holds readings, --measure."
    return [f"{table.listed(columns)}: left out for having one value, but has others further down. {remedy}"] * bool(
        columns
    )


def _devices(table: Table, mapping: ColumnMap, series: list[Series]) -> list[int]:
    """A code for each series' site, which its directions and lanes share."""
    places = [n + bool(mapping.site) for n, column in enumerate(mapping.ids) if not _is_channel(table.headers[column])]
    codes: dict[tuple[str, ...], int] = {}
    return [codes.setdefault(tuple(each.detector[place] for place in places), len(codes)) for each in series]


def _is_channel(header: str) -> bool:
    return roles.is_direction(header) or roles.is_channel(header)


def _without_kept(series: list[Series], mapping: ColumnMap) -> Ints:
    """A code for each series' detector and lane alone."""
    codes: dict[object, int] = {}
    lanes = int(mapping.lane is not None)
    return np.array([codes.setdefault((each.detector, each.others[:lanes]), len(codes)) for each in series])


def _shortfall(times: Ints, interval: timedelta | None, *, is_first: bool) -> int:
    step = milliseconds(interval) if interval else 0
    # A feed that drifts can sit at :04 and :09 for hours, which must not overrule what the settings say.
    margin = 5 if is_first else 10
    usual = (
        gap for gap in (MINUTE, 1000, 1) if margin * gap <= step and np.mean((times + gap) % step == 0) > NEARLY_ALL
    )
    return next(usual, 0)


def _stamps(table: Table, mapping: ColumnMap, hints: Hints, seem_to_close: bool, times: Ints) -> Stamps | None:
    if mapping.counts_rows or (mapping.slots and mapping.slots.are_starts):
        return "start"
    if hints.stamps:
        return hints.stamps
    timing = None if mapping.slots else mapping.timing
    if timing and opens_interval(table, timing):
        return "start"
    if seem_to_close or (timing and closes_interval(table, timing)):
        return "end"
    return "start" if mapping.slots and mapping.timing and not (times % DAY_MS).all() else None


def _stamp_warnings(
    stamps: Stamps | None, times: Ints, interval: timedelta | None, settings: Settings | None
) -> list[str]:
    taken_as_starts = stamps is None and (settings is None or settings.source.stamps == "start")
    if taken_as_starts and interval and times.min() % DAY_MS == milliseconds(interval) and not times.max() % DAY_MS:
        return ["It runs from just after midnight to midnight. If stamps close their interval, it needs --stamps end."]
    return []
