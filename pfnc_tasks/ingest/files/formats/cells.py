"""A file's cells as text, a block of rows at a time, whatever its format."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.files.limits import refuse_columns
from pfnc_tasks.parsing.names import PADDING
from pfnc_tasks.parsing.notation import STORED

BLOCK_CELLS = 1_000_000  # about 100 MB as Python strings
FEWEST_BLOCK_ROWS = 100  # so that the first block of a very wide file holds more than its titles


class NoTableError(DataError):
    """The file or sheet holds nothing that looks like readings."""


@dataclass(frozen=True)
class TextBlock:
    texts: pa.Array
    """The distinct cells, trimmed. The first is the empty one."""
    codes: Ints
    """(row, column): each cell's place in `texts`."""
    rows: Ints
    """Each row's number in the file, from 1."""
    widths: Ints
    """The fields that each row really has."""

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Mask | slice) -> "TextBlock":
        return TextBlock(self.texts, self.codes[rows], self.rows[rows], self.widths[rows])

    def widened(self, columns: int) -> "TextBlock":
        lacking = columns - self.codes.shape[1]
        return replace(self, codes=np.pad(self.codes, ((0, 0), (0, lacking)))) if lacking > 0 else self

    def row(self, index: int) -> list[str]:
        return [text.removeprefix(STORED) for text in self.texts.take(self.codes[index]).to_pylist()]

    def lines(self, *, as_stored: bool = False) -> list[tuple[int, list[str]]]:
        """Each row's number, and the cells that it really has. `as_stored` keeps the mark of a stored number."""
        texts = np.array(
            [text if as_stored else text.removeprefix(STORED) for text in self.texts.to_pylist()], dtype=object
        )
        rows = zip(self.rows.tolist(), self.codes, self.widths.tolist(), strict=True)
        return [(number, texts[codes[:width]].tolist()) for number, codes, width in rows]

    def distinct(self, columns: int | Sequence[int] | Ints) -> tuple[pa.Array, Ints]:
        """The texts that these columns use, and each of their cells' place among them."""
        codes = self.codes[:, np.asarray(columns, dtype=int)]
        used = np.zeros(len(self.texts), dtype=bool)
        used[codes] = True
        return self.texts.filter(used), (np.cumsum(used) - 1)[codes]

    def words(self, column: int) -> tuple[list[str], Ints]:
        """As `distinct`, for one column that is read in Python."""
        texts, places = self.distinct(column)
        return [text.removeprefix(STORED) for text in texts.to_pylist()], places

    def combinations(self, columns: Sequence[int]) -> tuple[list[tuple[str, ...]], Ints]:
        """The distinct rows of these columns, and each row's place among them."""
        places = factorized(*self.codes[:, list(columns)].T, rows=len(self))
        example = np.zeros(places.max(initial=-1) + 1, dtype=np.int64)
        example[places] = np.arange(len(self))
        texts = [self.texts.take(self.codes[example, column]).to_pylist() for column in columns]
        return [tuple(cells[row].removeprefix(STORED) for cells in texts) for row in range(len(example))], places

    def matching(self, pattern: str, columns: Sequence[int]) -> Mask:
        """(row, column): the cells in which the pattern is found, in any case."""
        texts, places = self.distinct(columns)
        found: Mask = np.asarray(pc.match_substring_regex(texts, pattern, ignore_case=True))[places]
        return found


@dataclass(frozen=True)
class Sheet:
    description: str
    blocks: Callable[[], Iterator[TextBlock]]
    """Each call starts again from the top."""
    delimiter: str | None = None
    header_row: int | None = None
    """Where the format itself says."""
    warnings: tuple[str, ...] = ()


def factorized(*keys: Ints | Floats, rows: int) -> Ints:
    """A number from 0 for each distinct combination of keys."""
    codes: Ints = np.zeros(rows, dtype=np.int64)
    for key in keys:
        places, distinct = pd.factorize(key, use_na_sentinel=False)
        codes = pd.factorize(codes * len(distinct) + places)[0]
    return codes


def encoded(cells: pa.Array) -> tuple[pa.Array, Ints]:
    """The `texts` of a block, and each cell's place in them."""
    raw = pc.dictionary_encode(cells)
    trimmed = pc.utf8_trim(raw.dictionary, PADDING)
    clean = pc.dictionary_encode(pa.concat_arrays([pa.array([""], trimmed.type), trimmed]))
    return clean.dictionary, clean.indices.to_numpy()[1:][raw.indices.to_numpy()]


def blocks_of(rows: Iterable[Sequence[str]]) -> Iterator[TextBlock]:
    cells: list[str] = []
    widths: list[int] = []
    first, widest = 1, 1
    for row in rows:
        if len(row) > widest:
            refuse_columns(widest := len(row))
        if len(widths) * widest >= BLOCK_CELLS and len(widths) >= FEWEST_BLOCK_ROWS:
            yield _block(cells, widths, first)
            cells, widths, first, widest = [], [], first + len(widths), max(len(row), 1)
        cells += row
        widths.append(len(row))
    if widths:
        yield _block(cells, widths, first)


def _block(cells: list[str], row_widths: list[int], first: int) -> TextBlock:
    texts, places = encoded(pa.array(cells, pa.string()))
    widths = np.array(row_widths)
    codes = np.zeros((len(widths), max(widths.max(), 1)), dtype=np.int32)
    codes[np.arange(codes.shape[1]) < widths[:, None]] = places
    return TextBlock(texts, codes, first + np.arange(len(widths)), widths)
