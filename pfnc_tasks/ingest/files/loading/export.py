"""Read a whole file, before anything is written."""

import itertools
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import IO

import numpy as np

from pfnc_tasks.config import Settings
from pfnc_tasks.config.durations import milliseconds, parse_duration
from pfnc_tasks.core.arrays import Floats, Ints
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.files.formats.opening import open_table
from pfnc_tasks.ingest.files.formats.table import Table
from pfnc_tasks.ingest.files.hints import Hints, Stamps
from pfnc_tasks.ingest.files.layouts.column_map import ColumnMap, Quantity
from pfnc_tasks.ingest.files.layouts.extraction import Extractor, RowCounts, Series
from pfnc_tasks.ingest.files.layouts.layout import map_columns
from pfnc_tasks.ingest.files.layouts.timing import closes_interval, opens_interval, says_utc
from pfnc_tasks.ingest.files.staging import Staged, has_value
from pfnc_tasks.ingest.proposal import guess_interval
from pfnc_tasks.parsing import names, roles
from pfnc_tasks.parsing.clocks import DAY_MS, MINUTE
from pfnc_tasks.parsing.conventions import DecimalMark

_TOLERATED_ROWS = 5
_TOLERATED_SHARE = 0.1


@dataclass(frozen=True)
class Measure:
    label: str
    """What the file calls it, if anything."""
    name: str
    is_named: bool
    """False if neither the file nor the operator gave it a name that means something."""
    kind: Kind
    evidence: str | None
    """What gave the kind, unless it is a guess from the values."""


@dataclass(frozen=True)
class Export:
    path: Path
    description: str
    headers: list[str]
    mapping: ColumnMap
    series: list[Series]
    measures: list[Measure]
    readings: Staged
    counts: RowCounts
    decimals: set[DecimalMark]
    interval: timedelta | None
    stamps: Stamps | None
    """None if nothing shows it."""
    shortfall: int
    """Milliseconds by which closing stamps fall short of their interval's end, as 00:14 does."""
    has_offsets: bool
    zone: str | None
    """Of stamps with no offset, if they are not local time."""
    warnings: tuple[str, ...]


def read_export(path: Path, hints: Hints, settings: Settings | None, spill: IO[bytes]) -> Export:
    table = open_table(path, hints)
    mapping = map_columns(path, table, hints, settings)
    if len(hints.kind) not in (0, 1, len(mapping.quantities)):
        labels = ", ".join(repr(quantity.label) for quantity in mapping.quantities)
        raise ConfigError(f"Pass --kind once, or once for each of its measures in turn: {labels}.")
    extractor, staged = Extractor(table, mapping, hints.decimal), Staged(spill, len(mapping.quantities))
    for block, following in itertools.pairwise(itertools.chain(table.blocks(), [None])):
        if block is not None:
            staged.add(extractor.extract(block, is_last=following is None))
    _refuse_unreadable(extractor.counts)
    sample = staged.fullest_span()
    interval = guess_interval(_without_kept(extractor.series, mapping)[sample["series"]], sample["time"])
    interval = parse_duration(hints.interval) if hints.interval else interval
    sample = sample[has_value(sample)]
    shortfall = _shortfall(sample["time"], interval, is_first=settings is None)
    stamps = _stamps(table, mapping, hints, bool(shortfall) or extractor.counts.at_24, sample["time"])
    kinds = hints.kind if len(hints.kind) > 1 else [next(iter(hints.kind), None)] * len(mapping.quantities)
    title = " ".join(cell for row in table.titles for cell in row)
    clues = {"its file name": path.name, "its title": title}
    return Export(
        path=path,
        description=table.sheet.description + (f", header in row {table.header_row}" if table.header_row > 1 else ""),
        headers=table.headers,
        mapping=mapping,
        series=extractor.series,
        measures=[
            _measure(quantity, kind, values[~np.isnan(values)], clues)
            for quantity, kind, values in zip(mapping.quantities, kinds, sample["values"].T, strict=True)
        ],
        readings=staged,
        counts=extractor.counts,
        decimals=extractor.numbers.marks_met,
        interval=interval,
        stamps=stamps,
        shortfall=shortfall,
        has_offsets=not np.isnan(sample["offset"]).all(),
        zone=hints.timestamp_zone or ("UTC" if mapping.timing and says_utc(table, mapping.timing) else None),
        warnings=(*table.sheet.warnings, *_stamp_warnings(stamps, sample["time"], interval, settings)),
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


def _without_kept(series: list[Series], mapping: ColumnMap) -> Ints:
    """A code for each series' detector and lane alone."""
    codes: dict[object, int] = {}
    lanes = int(mapping.lane is not None)
    return np.array([codes.setdefault((each.detector, each.others[:lanes]), len(codes)) for each in series])


def _shortfall(times: Ints, interval: timedelta | None, *, is_first: bool) -> int:
    step = milliseconds(interval) if interval else 0
    # A feed that drifts can sit at :04 and :09 for hours, which must not overrule what the settings say.
    margin = 5 if is_first else 10
    usual = (gap for gap in (MINUTE, 1000, 1) if margin * gap <= step and np.mean((times + gap) % step == 0) > 0.9)
    return next(usual, 0)


def _stamps(table: Table, mapping: ColumnMap, hints: Hints, seem_to_close: bool, times: Ints) -> Stamps | None:
    if mapping.slots and mapping.slots.are_starts:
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


def _measure(quantity: Quantity, given: Kind | None, values: Floats, clues: dict[str, str]) -> Measure:
    label = "" if roles.is_value(quantity.label) else quantity.label
    found = {"--kind": given, "its name": roles.measure_kind(quantity.name or "") or roles.measure_kind(label)}
    if not (label or quantity.name):
        found |= {where: roles.only_kind(text) for where, text in clues.items()}
    evidence, kind = next(((where, kind) for where, kind in found.items() if kind), (None, None))
    name = quantity.name or (names.column_name(label) if label else kind or "value")
    # The occupancy of a car park is cars, and no percentage. One repeated high value is more likely a sentinel.
    if kind == "occupancy" and not given and len(np.unique(values[values > 100])) > 3 and np.mean(values > 100) > 0.05:
        evidence, kind = None, "level"
    if kind is None:  # counts are whole, and fall close to nothing at night
        low, high = np.quantile(values, [0.1, 0.9]) if len(values) else (0, 0)
        kind = "count" if not (values % 1).any() and low < high / 4 else "level"
    return Measure(quantity.label, name, bool(label or quantity.name), kind, evidence)
