"""Read a file's columns of values, and search the whole file for their decimal mark where it is ambiguous."""

from collections.abc import Sequence

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.files.formats.cells import TextBlock
from pfnc_tasks.ingest.files.formats.table import Table
from pfnc_tasks.parsing.conventions import DecimalMark
from pfnc_tasks.parsing.notation import Notation, classify, mark_from_fractions, mark_from_magnitudes, with_mark
from pfnc_tasks.parsing.numbers import read_classified


def _count_notations(block: TextBlock, columns: Sequence[int]) -> Ints:
    """(column, notation): how many cells have each."""
    texts, places = block.distinct(columns)
    cells = np.arange(len(columns)) * len(Notation) + classify(texts)[1][places]
    return np.bincount(cells.ravel(), minlength=len(columns) * len(Notation)).reshape(-1, len(Notation))


class NumberReader:
    """Reads groups of columns, each of which holds one quantity."""

    def __init__(self, table: Table, groups: Sequence[Sequence[int]], given: DecimalMark | None) -> None:
        self._table, self._groups, self._given = table, groups, given
        self._marks: dict[int, DecimalMark] = {}
        self.marks_met: set[DecimalMark] = set()

    def read(self, block: TextBlock, group: int) -> tuple[Floats, Mask]:
        """(row, column of the group): the values, and where there is text that is no number."""
        texts, places = block.distinct(self._groups[group])
        texts, notations = classify(texts)
        ambiguous = notations >= Notation.AMBIGUOUS_POINT
        if ambiguous.any():
            if group not in self._marks:
                self._marks[group] = self._given or self._from_evidence(group) or self._refuse(block, group, ambiguous)
            notations = with_mark(notations, self._marks[group])
        marks: dict[DecimalMark, Notation] = {"point": Notation.POINT, "comma": Notation.COMMA}
        self.marks_met |= {mark for mark, notation in marks.items() if (notations == notation).any()}
        values, stray = read_classified(texts, notations)
        return values[places], stray[places]

    def _from_evidence(self, group: int) -> DecimalMark | None:
        counts = np.zeros((len(self._groups), len(Notation)), dtype=np.int64)
        wholes: set[str] = set()
        for block in self._table.blocks():
            texts, notations = classify(block.distinct(self._groups[group])[0])
            wholes.update(texts.filter(notations == Notation.WHOLE).to_pylist())
            counts += [_count_notations(block, columns).sum(axis=0) for columns in self._groups]
            if counts[group, Notation.AMBIGUOUS_POINT :].any() and (
                mark := mark_from_fractions(counts[group], counts[group])
            ):
                return mark
        if mark := mark_from_magnitudes(counts[group], wholes):
            return mark
        everywhere = counts.sum(axis=0)
        if self._table.sheet.delimiter == "," and not everywhere[[Notation.COMMA, Notation.AMBIGUOUS_COMMA]].any():
            everywhere[Notation.POINT] += 1  # where commas separate the fields, the point is the decimal mark
        return mark_from_fractions(counts[group], everywhere)

    def _refuse(self, block: TextBlock, group: int, ambiguous: Mask) -> DecimalMark:
        texts, places = block.distinct(self._groups[group])
        row, column = np.argwhere(ambiguous[places])[0]
        text = texts[places[row, column]].as_py()
        fraction, whole = ("comma", "point") if "," in text else ("point", "comma")
        raise DataError(
            f"Nothing in it settles whether {text!r} (row {block.rows[row]:,}, column "
            f"{self._table.headers[self._groups[group][column]]!r}) has thousands or decimals. "
            f"Pass --decimal {whole} for {text.replace(',', '').replace('.', '')}, "
            f"or --decimal {fraction} for a fraction."
        )
