"""Find the header among a sheet's titles, notes and units."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfnc_tasks.core.arrays import Ints, Mask
from pfnc_tasks.core.wording import did_you_mean, some_of
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.files.formats.cells import NoTableError, Sheet, TextBlock
from pfnc_tasks.ingest.files.formats.dated_blocks import with_dates
from pfnc_tasks.ingest.files.hints import Hints
from pfnc_tasks.parsing import names, roles, vocabulary
from pfnc_tasks.parsing.timestamp_text import is_date

# These are chosen by judgement, well above what agencies write.
_TOP_ROWS = 300  # searched for the header
_TOP_COLUMNS = 200
_HEADER_ROWS = 4  # above the first reading: groups, names, units and one more
_FEWEST_UNDATED = 8  # rows whose dates are bare numbers, to tell them from a list of sites
_BARE_DATE = re.compile(r"(19[89]|20\d)\d|\d{6}|\d{8}")  # a year, or a date without separators
_NUMBER = re.compile(r"[-+]?[\d.,]*\d[\d.,\s']*([eE][-+]?\d+)?%?")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-%#]|(veh|kfz|vehicles|km|m|mi)/\w+|mph|kph|veh|units?|text|(yyyy|dd|mm|hh)\W.*", re.I
)


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header_row: int
    """The last row above the readings, from 1. It is 0 if they start at the top."""
    headers: list[str]
    raw_headers: list[str]
    """As the header's own row has them."""
    titles: list[list[str]]
    """The rows above the header, blank ones aside."""
    neighbours: list[list[str]]
    """The rows just above and below the header, which may label its columns too."""
    sample: TextBlock
    """The first rows below the header, from which the layout is worked out."""
    is_whole: bool
    """Whether the sample is all that there is."""
    rewrite: Callable[[TextBlock], TextBlock] | None = None
    """Adds the last column to the sheet's rows, if the file does not have it."""

    def blocks(self) -> Iterator[TextBlock]:
        yield self.sample
        if not self.is_whole:
            for block in itertools.islice(self.sheet.blocks(), 1, None):
                body = _body(block, self.header_row, len(self.headers) - bool(self.rewrite))
                yield self.rewrite(body) if self.rewrite else body

    def with_column(self, name: str, rewrite: Callable[[TextBlock], TextBlock]) -> "Table":
        return replace(self, headers=[*self.headers, name], sample=rewrite(self.sample), rewrite=rewrite)

    def find(self, name: str) -> int | None:
        """The column of this name, whatever its case and punctuation."""
        for form in (str, names.column_name, names.alphanumeric) if name else ():
            found = [column for column, header in enumerate(self.headers) if form(header) == form(name)]
            if len(found) > 1:
                raise DataError(f"It has {len(found)} columns named {name!r}. Rename all but one.")
            if found:
                return found[0]
        return None

    def column(self, name: str, flag: str) -> int:
        found = self.find(name)
        if found is None:
            hint = did_you_mean(name, self.headers) or f" Its columns are {self.listed()}."
            raise ConfigError(f"It has no column {name!r}, which {flag} names.{hint}")
        return found

    def listed(self, columns: Sequence[int] | None = None) -> str:
        chosen = range(len(self.headers)) if columns is None else columns
        return some_of((repr(self.headers[column]) for column in chosen), 12)


def find_table(sheet: Sheet, hints: Hints) -> Table:
    blocks = sheet.blocks()
    first = next(blocks, None)
    if first is None or not first.codes.any():
        raise NoTableError("It has no rows. Export it again.")
    if sheet.header_row is None and (dated := with_dates(sheet, first, hints)):
        sheet, blocks = dated, dated.blocks()
        first = next(blocks)
    if hints.columns is not None and sheet.header_row is None:
        return _with_given_header(sheet, first, next(blocks, None) is None, hints)
    given = sheet.header_row or hints.header_row
    if given is not None and not (1 <= given <= len(first) and first.codes[given - 1].any()):
        raise NoTableError(f"Row {given}, which --header-row names, is empty or is not there.")
    index = given - 1 if given else _header_index(first, hints)
    width = int(np.flatnonzero(first.codes[index])[-1]) + 1
    above, below = (first.row(row) if 0 <= row < len(first) else [] for row in (index - 1, index + 1))
    headers = _headers(first.row(index)[:width], above)
    sample = _body(first, index + 1, width)
    if not len(sample):
        raise NoTableError("It has a header, but no rows below it. Export it again.")
    is_whole = len(first) < _HEADER_ROWS or next(blocks, None) is None
    titles = [first.row(row) for row in range(index) if first.codes[row].any()]
    return Table(
        sheet, index + 1, headers, first.row(index)[:width], titles, [above[:width], below[:width]], sample, is_whole
    )


def _with_given_header(sheet: Sheet, first: TextBlock, is_whole: bool, hints: Hints) -> Table:
    """The names take the place of any header that the file has. Rows above the first reading are titles."""
    given = [name.strip() for name in str(hints.columns).split(",")]
    filled, _, _, numbers, written = _top_rows(first)
    readings = _reading_rows(first, filled, np.asarray(written.any(axis=1) & numbers.any(axis=1)))
    readings = readings if len(readings) else _reading_rows(first, filled, numbers.sum(axis=1) > 1)
    start = hints.header_row or (int(filled[readings[0]]) if len(readings) else 0)
    sample = _body(first, start, len(given))
    width = int(np.flatnonzero(sample.codes.any(axis=0)).max(initial=0)) + 1
    if len(given) > sample.widths.max(initial=0):
        raise ConfigError(f"--columns has {len(given)} names, but its rows have only {width} cells. Check --delimiter.")
    given += [""] * (width - len(given))
    titles = [first.row(row) for row in range(min(start, len(first))) if first.codes[row].any()]
    return Table(sheet, start, _headers(given, []), given, titles, [], sample, is_whole)


def _body(block: TextBlock, header_row: int, width: int) -> TextBlock:
    return block.take((block.rows > header_row) & block.codes.any(axis=1)).widened(width)


def _headers(cells: list[str], above: list[str]) -> list[str]:
    """Names that repeat, such as each detector's flow and speed, take the name of their group from the row above."""
    filled = [cell for cell in cells if cell]
    if len(set(filled)) < len(filled) and sum(map(bool, above)) > 1:
        groups = above[:1]
        for cell in above[1:]:
            groups.append(cell or groups[-1])
        repeated = {cell for cell, same in itertools.groupby(sorted(filled)) if len(list(same)) > 1}
        cells = [f"{group} {cell}" if cell in repeated else cell for group, cell in zip(groups, cells, strict=False)]
    return [names.normalize_id(cell.strip()) or f"column {number}" for number, cell in enumerate(cells, 1)]


def _top_rows(block: TextBlock) -> tuple[Ints, list[list[str]], Mask, Mask, Mask]:
    """The first rows with content: their places and cells, and which cells are bare dates, numbers and other dates."""
    filled = np.flatnonzero(block.codes.any(axis=1))[:_TOP_ROWS]
    rows = [block.row(index)[:_TOP_COLUMNS] for index in filled]
    dated = np.array([[is_date(cell) for cell in row] for row in rows])
    numbers = np.array([[bool(_NUMBER.fullmatch(cell)) for cell in row] for row in rows]) & ~dated
    written = dated & np.array([[not cell.isdigit() for cell in row] for row in rows])  # 20240131 may be an id
    bare = np.array([[bool(_BARE_DATE.fullmatch(cell)) for cell in row] for row in rows])
    return filled, rows, bare, numbers, written


def _reading_rows(block: TextBlock, filled: Ints, likely: Mask) -> Ints:
    """Those of the likely rows that are at least half as wide as the usual one. A title may have a date too."""
    widths = np.count_nonzero(block.codes[filled], axis=1)
    return np.flatnonzero(likely & (2 * widths >= (np.median(widths[likely]) if likely.any() else 0)))


def _header_index(block: TextBlock, hints: Hints) -> int:
    filled, rows, bare, numbers, written = _top_rows(block)
    across = np.flatnonzero((written.sum(axis=1) >= 3) & ~numbers.any(axis=1))
    if len(across) and 2 * written[across[0] + 1 :].any(axis=1).sum() < numbers[across[0] + 1 :].any(axis=1).sum():
        return int(filled[across[0]])
    time = int(written.sum(axis=0).argmax())
    readings = _reading_rows(block, filled, written[:, time] & numbers.any(axis=1))
    if 2 * written[:, time].sum() < numbers.any(axis=1).sum() or not len(readings):
        named = next((index for index, row in enumerate(rows) if _names_a_time(row, hints)), None)
        if named is not None:
            return int(filled[named])
        if bare.sum(axis=0).max() >= max(_FEWEST_UNDATED, 2 * len(readings)):
            time = int(bare.sum(axis=0).argmax())
            readings = _reading_rows(block, filled, bare[:, time] & numbers.any(axis=1))
        elif not len(readings) and written[:, time].sum() >= _FEWEST_UNDATED:  # vehicles, with no number
            readings = _reading_rows(block, filled, written[:, time])
    if not len(readings) and 2 * numbers[0].sum() > len(rows[0]):
        raise NoTableError(f"It has no header above {_shown(rows[0])!r}. Pass --columns with the names of its columns.")
    if not len(readings):
        raise NoTableError(
            f"No row has both a date and a number: the first is {_shown(rows[0])!r}. If it does hold readings, "
            "pass --header-row, --timestamp or --delimiter."
        )
    start, widths = readings[0], np.count_nonzero(block.codes[filled], axis=1)
    candidates = [index for index in range(start) if not written[index].any() and 3 * widths[index] > widths[start]]
    if not candidates:
        raise DataError(
            f"It has no header above {_shown(rows[start])!r}. Pass --columns with the names of its "
            f"{block.widths[filled[start]]} columns, as in station,timestamp,flow. Those with no name are left out."
        )
    return int(filled[max(reversed(candidates[-_HEADER_ROWS:]), key=lambda index: _header_score(rows[index], time))])


def _names_a_time(row: list[str], hints: Hints) -> bool:
    wanted = set(map(names.alphanumeric, hints.timestamp))
    cells = [cell for cell in row if cell]
    parts = (vocabulary.YEAR, vocabulary.MONTH, vocabulary.DAY)
    has_time = any(map(roles.is_time, cells)) or all(any(roles.is_word(cell, part) for cell in cells) for part in parts)
    return (
        len(cells) > 1
        and not any(map(is_date, cells))
        and (any(names.alphanumeric(cell) in wanted for cell in cells) if wanted else has_time)
    )


def _header_score(row: list[str], time: int) -> float:
    """How much a row looks like the names of columns."""
    cells = {cell for cell in row if cell}
    doubtful = sum(bool(_UNIT.fullmatch(cell) or _NUMBER.fullmatch(cell)) for cell in cells)
    return sum(map(bool, row)) - 0.4 * doubtful + (len(row) / 2 + 1) * (roles.is_time(row[time]) and len(cells) > 1)


def _shown(row: list[str]) -> str:
    return " ".join(filter(None, row))[:80]
