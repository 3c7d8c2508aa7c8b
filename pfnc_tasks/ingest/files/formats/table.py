"""Find the header among a sheet's titles, notes and units."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.wording import did_you_mean, some_of
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.files.formats.cells import Block, NoTableError, Sheet
from pfnc_tasks.ingest.files.hints import Hints
from pfnc_tasks.parsing import names, roles
from pfnc_tasks.parsing.timestamp_text import is_date

_TOP_ROWS = 300
_TOP_COLUMNS = 200
_HEADER_ROWS = 4
_NUMBER = re.compile(r"[-+]?[\d.,]*\d[\d.,\s']*([eE][-+]?\d+)?%?")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-%#]|(veh|kfz|vehicles|km|m|mi)/\w+|mph|kph|veh|units?|text|(yyyy|dd|mm|hh)\W.*", re.I
)


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header_row: int
    headers: list[str]
    raw_headers: list[str]
    """As the header's own row has them."""
    titles: list[list[str]]
    """The rows above the header, blank ones aside."""
    neighbours: list[list[str]]
    """The rows just above and below the header, which may label its columns too."""
    sample: Block
    """The first rows below the header, from which the layout is worked out."""
    is_whole: bool
    """Whether the sample is all that there is."""

    def blocks(self) -> Iterator[Block]:
        yield self.sample
        if not self.is_whole:
            for block in itertools.islice(self.sheet.blocks(), 1, None):
                yield _body(block, self.header_row, len(self.headers))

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


def _body(block: Block, header_row: int, width: int) -> Block:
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


def _header_index(block: Block, hints: Hints) -> int:
    filled = np.flatnonzero(block.codes.any(axis=1))[:_TOP_ROWS]
    rows = [block.row(index)[:_TOP_COLUMNS] for index in filled]
    dated = np.array([[is_date(cell) for cell in row] for row in rows])
    numbers = np.array([[bool(_NUMBER.fullmatch(cell)) for cell in row] for row in rows]) & ~dated
    written = dated & np.array([[not cell.isdigit() for cell in row] for row in rows])  # 20240131 may be an id
    across = np.flatnonzero((written.sum(axis=1) >= 3) & ~numbers.any(axis=1))
    if len(across) and 2 * written[across[0] + 1 :].any(axis=1).sum() < numbers[across[0] + 1 :].any(axis=1).sum():
        return int(filled[across[0]])
    time = int(written.sum(axis=0).argmax())
    readings = np.flatnonzero(written[:, time] & numbers.any(axis=1))
    if 2 * written[:, time].sum() < numbers.any(axis=1).sum() or not len(readings):
        named = next((index for index, row in enumerate(rows) if _names_a_time(row, hints)), None)
        if named is not None:
            return int(filled[named])
    if not len(readings):
        raise NoTableError(
            f"No row has both a date and a number: the first is {_shown(rows[0])!r}. If it does hold readings, "
            "pass --header-row, --timestamp or --delimiter."
        )
    widths = np.count_nonzero(block.codes[filled], axis=1)
    start = next(index for index in readings if 2 * widths[index] >= np.median(widths[readings]))
    candidates = [index for index in range(start) if not written[index].any()]
    if not candidates:
        raise DataError(f"It has no header above {_shown(rows[start])!r}. Add a first row that names the columns.")
    return int(filled[max(reversed(candidates[-_HEADER_ROWS:]), key=lambda index: _header_score(rows[index], time))])


def _names_a_time(row: list[str], hints: Hints) -> bool:
    wanted = set(map(names.alphanumeric, hints.timestamp))
    cells = [cell for cell in row if cell]
    return (
        len(cells) > 1
        and not any(map(is_date, cells))
        and any(names.alphanumeric(cell) in wanted if wanted else roles.is_time(cell) for cell in cells)
    )


def _header_score(row: list[str], time: int) -> float:
    """How much a row looks like the names of columns."""
    cells = {cell for cell in row if cell}
    doubtful = sum(bool(_UNIT.fullmatch(cell) or _NUMBER.fullmatch(cell)) for cell in cells)
    return sum(map(bool, row)) - 0.4 * doubtful + (len(row) / 2 + 1) * (roles.is_time(row[time]) and len(cells) > 1)


def _shown(row: list[str]) -> str:
    return " ".join(filter(None, row))[:80]
