"""Turn a file's rows into readings, and account for the rows that hold none."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask, Records
from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.files.columns.column_map import ABSENT, ColumnMap
from pfnc_tasks.ingest.files.formats.cells import TextBlock
from pfnc_tasks.ingest.files.formats.spreadsheet import NO_RESULT
from pfnc_tasks.ingest.files.formats.table import Table
from pfnc_tasks.ingest.files.loading.values import NumberReader
from pfnc_tasks.ingest.files.staging import reading_type
from pfnc_tasks.parsing import names, roles
from pfnc_tasks.parsing.conventions import DecimalMark
from pfnc_tasks.parsing.timestamp_text import ClockTimes

_NUMBER = r"^\PL*\d\PL*$"


class Series(NamedTuple):
    detector: tuple[str, ...]
    others: tuple[str, ...]
    """Its lane, if the file has lanes, and then its kept columns."""


@dataclass
class Occurrences:
    count: int
    first: str
    """Where it was first met, and what stood there."""


@dataclass
class RowCounts:
    rows: int = 0
    """Below the header, blank ones aside."""
    notes: int = 0
    """Totals, footers, units and repeated headers."""
    rejected: dict[str, Occurrences] = field(default_factory=dict)
    short: dict[str, Occurrences] = field(default_factory=dict)
    text: dict[str, Occurrences] = field(default_factory=dict)
    """By quantity: cells that hold something other than a number."""
    numbers: Counter[str] = field(default_factory=Counter)
    at_24: bool = False


class Extractor:
    def __init__(self, table: Table, mapping: ColumnMap, decimal: DecimalMark | None) -> None:
        self._table, self._mapping, self._readings = table, mapping, 0
        self._groups = [[column for column in each.columns if column != ABSENT] for each in mapping.quantities]
        self._codes: dict[Series, int] = {}
        self.numbers = NumberReader(table, self._groups, decimal)
        self.counts = RowCounts()

    @property
    def series(self) -> list[Series]:
        return list(self._codes)

    def extract(self, block: TextBlock, *, is_last: bool) -> Records:
        mapping = self._mapping
        times = mapping.timing.read(block) if mapping.timing else ClockTimes.of_day(np.zeros(len(block)))
        good = self._screened(block, ~np.isnan(times.clock), is_last)
        block = block.take(good)
        shape = (len(block), len(mapping.quantities[0].columns))
        readings = np.zeros(shape, reading_type(len(mapping.quantities)))
        clock, offset = times.clock[good, None], times.offset[good, None]
        if mapping.slots:
            clock, offset = clock + mapping.slots.times.clock, np.fmax(offset, mapping.slots.times.offset)
        series = self._series(block)
        if mapping.slots and mapping.detectors:  # each detector has all the slots
            series = series.repeat(clock.shape[1], axis=1)
            clock, offset = (np.tile(each, len(mapping.detectors)) for each in (clock, offset))
        readings["time"], readings["offset"], readings["series"] = clock, offset, series
        readings["order"] = self._readings + np.arange(readings.size).reshape(shape)
        self._readings += readings.size
        self.counts.at_24 |= bool(times.at_24[good].any() or (mapping.slots and mapping.slots.times.at_24.any()))
        for index in range(len(mapping.quantities)):
            readings["values"][:, :, index] = self._values(block, index)
        return readings.ravel()

    def _screened(self, block: TextBlock, timed: Mask, is_last: bool) -> Mask:
        mapping, counts = self._mapping, self.counts
        counts.rows += len(block)
        values = sorted({column for group in self._groups for column in group})
        notes = mapping.totals(block)
        values = values or list(range(len(self._table.headers)))  # a list of vehicles may have only times
        odd = ~timed if mapping.timing else block.matching(_NUMBER, values).sum(axis=1) == 0
        if odd.any():
            untimed = block.take(odd)
            notes[odd] |= self._repeated_headers(untimed) | ~untimed.matching(_NUMBER, values).any(axis=1)
            notes[odd] |= untimed.matching(roles.TOTAL_LABEL, range(block.codes.shape[1])).any(axis=1)
            notes[odd] &= ~untimed.matching(
                f"^{re.escape(NO_RESULT)}$", mapping.timing.columns if mapping.timing else ()
            ).any(axis=1)
        counts.notes += int(notes.sum())
        good = ~notes
        reasons = {"no readable time": ~timed, "cut short": self._cut_short(block, timed & good, is_last)}
        if mapping.ids:
            reasons["no detector"] = block.matching(f"^({re.escape(NO_RESULT)})?$", mapping.ids[:1])[:, 0]
        for reason, rows in reasons.items():
            _note(counts.rejected, reason, block, rows & good)
            good = good & ~rows
        width = len(self._table.headers)
        if (overlong := good & block.codes[:, width:].any(axis=1)).any():
            raise DataError(
                f"It has more cells than the header's {width} in {_described(block, int(overlong.argmax()))}, "
                "so its columns may have slipped. Put quotes around any text or number that holds the delimiter."
            )
        return good

    def _repeated_headers(self, untimed: TextBlock) -> Mask:
        """Files that were joined end to end are one table only if nothing in their headings differs."""
        repeated = np.zeros(len(untimed), dtype=bool)
        if not self._mapping.timing:
            return repeated
        headers = list(map(names.alphanumeric, self._table.raw_headers))
        wanted = headers[self._mapping.timing.columns[0]]
        spelt = r"[\W_]*".join(map(re.escape, wanted))
        for index in np.flatnonzero(
            untimed.matching(f"^\\W*{spelt}\\W*$", range(untimed.codes.shape[1])).any(axis=1)
        ).tolist():
            row = list(map(names.alphanumeric, untimed.row(index)[: len(headers)]))
            titled = self._mapping.site and self._mapping.site.origin != "--detector-id" and self._table.titles
            repeated[index] = row == headers
            if titled if repeated[index] else np.count_nonzero(untimed.codes[index]) > 1 + (len(headers) > 2):
                raise DataError(f"A second table starts at {_described(untimed, index)}. Save each in its own file.")
        return repeated

    def _cut_short(self, block: TextBlock, rows: Mask, is_last: bool) -> Mask:
        """Some programs leave out empty cells at the end of a row. A last row that is short alone was cut off."""
        short = rows & (block.widths < len(self._table.headers)) & bool(self._table.sheet.delimiter)
        if is_last and not self.counts.short and short[-1:].any() and short.sum() == 1:
            return short
        _note(self.counts.short, "short", block, short)
        return np.zeros_like(short)

    def _series(self, block: TextBlock) -> Ints:
        """(row, reading of the row), or (row, 1) if they share their series."""
        mapping = self._mapping
        combinations, places = block.combinations(mapping.labels)
        only = (mapping.site.id,) if mapping.site else ()
        headed: list[tuple[str, ...]] = [(name,) for name in mapping.detectors] or [()]
        codes = []
        for cells in combinations:
            cells = tuple(map(names.normalize_id, cells))
            ids, others = cells[: len(mapping.ids)], cells[len(mapping.ids) :]
            codes += [self._codes.setdefault(Series(only + ids + name, others), len(self._codes)) for name in headed]
        return np.array(codes, dtype=np.int32).reshape(-1, len(headed))[places]

    def _values(self, block: TextBlock, index: int) -> Floats:
        quantity, column = self._mapping.quantities[index], self._mapping.measure_column
        if not self._groups[index]:  # each row is one vehicle
            self.counts.numbers[quantity.label] += len(block)
            return np.ones((len(block), 1))
        own = np.ones(len(block), dtype=bool)
        if column is not None:
            words, places = block.words(column)
            own = np.array([names.alphanumeric(word) == names.alphanumeric(quantity.label) for word in words], bool)[
                places
            ]
        block = block.take(own)
        numbers, stray = self.numbers.read(block, index)
        self.counts.numbers[quantity.label] += int(np.count_nonzero(~np.isnan(numbers)))
        if stray.any():
            row, place = np.argwhere(stray)[0]
            first = f"{block.row(row)[self._groups[index][place]][:40]!r} in row {block.rows[row]:,}"
            self.counts.text.setdefault(quantity.label, Occurrences(0, first)).count += int(stray.sum())
        values = np.full((len(own), len(quantity.columns)), np.nan)
        values[np.ix_(own, np.array(quantity.columns) != ABSENT)] = numbers
        return values


def _note(findings: dict[str, Occurrences], reason: str, block: TextBlock, rows: Mask) -> None:
    if rows.any():
        findings.setdefault(reason, Occurrences(0, _described(block, int(rows.argmax())))).count += int(rows.sum())


def _described(block: TextBlock, index: int) -> str:
    return f"row {block.rows[index]:,} ({', '.join(block.row(index)[: block.widths[index]])[:70]!r})"
