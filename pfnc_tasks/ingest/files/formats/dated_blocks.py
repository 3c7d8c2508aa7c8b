"""Give every row its date, where a date stands once above or beside its day's times."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.files.formats.cells import Sheet, TextBlock, blocks_of
from pfnc_tasks.ingest.files.hints import Hints
from pfnc_tasks.parsing import roles, vocabulary
from pfnc_tasks.parsing.clocks import RANGE_SIGN, read_clock, split_stamp, time_of_day_text
from pfnc_tasks.parsing.dates import possible_dates, with_separators
from pfnc_tasks.parsing.timestamp_text import is_date

# These are chosen by judgement.
_TOP_ROWS = 300  # searched for the pattern
_TIME_COLUMNS = 6  # a time stands near the start of its row
_FEWEST_TIMES = 3
_SPAN = re.compile(rf"\d\d?(:?\d\d)?\s*{RANGE_SIGN}\s*\d\d?(:?\d\d)?")  # of a row of sums, such as 07-19
_DIGITS = re.compile(r"\d{1,4}|\d\d?\.\d\d")
_DATE_PARTS = (*vocabulary.YEAR, *vocabulary.MONTH, *vocabulary.DAY)


@dataclass(frozen=True)
class _Pattern:
    time: int
    """The column of times."""
    is_named: bool
    """Whether its heading says so, which lets bare digits be times."""
    date: int | None
    """The column in which dates stand alone, if there is one."""
    header: int
    """The place of the header in `heads`."""
    heads: list[list[str]]
    """The rows above the first time."""
    has_ranges: bool
    """Whether the readings' times are ranges."""

    def has_time(self, row: list[str]) -> bool:
        """Among plain times, a range is that of a sum."""
        return _is_clock(cell := _cell(row, self.time), self.is_named) and (
            self.has_ranges or not _SPAN.fullmatch(cell)
        )


def with_dates(sheet: Sheet, top: TextBlock, hints: Hints) -> Sheet | None:
    """None unless most rows of `top`, the sheet's first block, have a time and lack a date that an earlier row has."""
    pattern = _pattern([_trimmed(cells) for _, cells in top.take(slice(_TOP_ROWS)).lines()])
    if pattern is None or hints.timestamp_format or (pattern.date is None and (hints.columns or hints.timestamp)):
        return None
    description = f"{sheet.description}, dates from the top of each day's rows"
    return replace(sheet, description=description, blocks=lambda: blocks_of(_dated_rows(sheet, pattern)))


def _pattern(rows: list[list[str]]) -> _Pattern | None:
    def is_named(column: int) -> bool:
        return any(roles.is_word(_cell(row, column), (*vocabulary.TIME_OF_DAY, *vocabulary.HOUR)) for row in rows)

    named = list(map(is_named, range(_TIME_COLUMNS)))
    timed = [[n for n, row in enumerate(rows) if _is_clock(_cell(row, c), named[c])] for c in range(_TIME_COLUMNS)]
    time = int(np.argmax(list(map(len, timed))))
    # A title such as "Start time: 00:00" has fewer cells than the readings.
    width = np.median([sum(map(bool, rows[n])) for n in timed[time]] or [0])
    places = [n for n in timed[time] if 2 * sum(map(bool, rows[n])) > width and not _is_label(rows[n][0])]
    if len(places) < max(_FEWEST_TIMES, sum(map(bool, rows)) / 3) or not places[0]:
        return None
    heads, readings = rows[: places[0]], [rows[n] for n in places]
    header = max(reversed(range(len(heads))), key=lambda n: sum(not _DIGITS.fullmatch(c) for c in heads[n] if c))
    if 2 * sum(any(map(is_date, row)) for row in readings) > len(readings) or _has_date_digits(heads[header], readings):
        return None
    dated = [(n, *found) for n, row in enumerate(rows) if (found := _date_in(row))]
    above = [found for found in dated if found[0] <= places[0]]
    if not above or (len({text for *_, text in above}) > 1 and len(above) == len(dated)):
        return None
    column = above[-1][1]
    is_alone = column != time and all(not (cell := _cell(row, column)) or is_date(cell) for row in readings)
    has_ranges = 2 * sum(bool(_SPAN.fullmatch(row[time])) for row in readings) > len(readings)
    return _Pattern(time, named[time], column if is_alone else None, header, heads, has_ranges)


def _has_date_digits(header: list[str], readings: list[list[str]]) -> bool:
    """Whether the rows have dates of their own, as bare numbers."""
    for column in range(len(readings[0])):
        name, cells = _cell(header, column), [_cell(row, column) for row in readings]
        is_hour = roles.is_word(name, (*vocabulary.TIME_OF_DAY, *vocabulary.HOUR))
        is_part = roles.is_word(name, _DATE_PARTS) or (roles.is_time(name) and not is_hour)
        if all(map(str.isdecimal, cells)) and (is_part or (not roles.id_rank(name) and all(map(_may_be_date, cells)))):
            return True
    return False


def _may_be_date(digits: str) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d", digits) or possible_dates(with_separators(digits)))


def _dated_rows(sheet: Sheet, pattern: _Pattern) -> Iterator[list[str]]:
    """Rows keep their numbers. Those that only give a date, repeat the header or add up others are made empty."""
    day, first, labels = "", None, {_shape(row) for row in pattern.heads if row and not _date_in(row)}
    for block in sheet.blocks():
        for number, cells in block.lines(as_stored=True):
            row, is_head = _trimmed(cells), number <= len(pattern.heads)
            is_reading = pattern.has_time(row) and not is_head
            if is_reading and pattern.date is not None:
                found = (pattern.date, _cell(row, pattern.date)) if _cell(row, pattern.date) else None
            else:
                found = None if is_reading else _date_in(row)
            if found:
                day, first = found[1], None
            if is_reading:
                clock = _order(row[pattern.time])
                first = clock if first is None else first
                if clock < first:
                    raise DataError(
                        f"Its times go back to {row[pattern.time]!r} in row {number:,}, with no new date after "
                        f"{day!r}. Put a date above each day's rows."
                    )
                yield _placed(cells, day, pattern)
            elif number == pattern.header + 1:
                names = ["time" if found and column == found[0] else cell for column, cell in enumerate(cells)]
                yield _placed(names, "date" if pattern.date is None else _cell(row, pattern.date) or "date", pattern)
            elif number <= pattern.header:
                yield _placed(["" if found and found[0] == n else cell for n, cell in enumerate(cells)], "", pattern)
            elif (
                row in pattern.heads or _SPAN.fullmatch(_cell(row, pattern.time)) or (found and _is_like(row, pattern))
            ):
                yield []
            elif _shape(row) in labels and not is_head:
                raise DataError(f"A second table starts at row {number:,} ({row[0]!r}). Save each in its own file.")
            else:
                yield _placed(cells, "", pattern)


def _is_like(row: list[str], pattern: _Pattern) -> bool:
    """Whether a row with a date is no other header than the first."""
    names, header = [cell for cell in row if cell and not is_date(cell)], pattern.heads[pattern.header]
    return len(names) < _FEWEST_TIMES - 1 or not _date_in(header) or set(names) <= set(header)


def _placed(cells: list[str], day: str, pattern: _Pattern) -> list[str]:
    if pattern.date is None:
        return [day, *cells]
    cells = cells + [""] * (pattern.date + 1 - len(cells))
    return [*cells[: pattern.date], day or cells[pattern.date], *cells[pattern.date + 1 :]]


def _date_in(row: list[str]) -> tuple[int, str] | None:
    """The row's only date, and its column. It may follow a label, unless that says it is no day of readings."""
    texts = (re.sub(r"^\D*:\s*| 00:00(:00)?$", "", cell) for cell in row)
    found = [(column, text) for column, text in enumerate(texts) if is_date(text) and not text.isdecimal()]
    if len(found) != 1 or split_stamp(found[0][1])[1]:
        return None
    label = " ".join(row[: found[0][0] + 1])
    return None if roles.is_bookkeeping(label) or roles.closes_interval(label) else found[0]


def _is_clock(cell: str, is_named: bool) -> bool:
    if _DIGITS.fullmatch(cell):
        return is_named
    return not split_stamp(cell)[0] and read_clock(time_of_day_text(cell)) is not None


def _order(cell: str) -> float:
    clock = None if _DIGITS.fullmatch(cell) else read_clock(time_of_day_text(cell))
    return clock.milliseconds if clock else float(cell)


def _is_label(cell: str) -> bool:
    return cell.endswith(":")


def _shape(row: list[str]) -> tuple[str, ...]:
    """What a title has in common with that of another site: its first word, and its width."""
    return (re.split(r"[\W\d]", "".join(row[:1]))[0] or str(row), str(len(row)))


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((place for place, cell in enumerate(cells, 1) if cell), default=0)]
