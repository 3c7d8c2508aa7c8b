"""Find what tells a file's detectors apart: some of its columns, its title, or else its name."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pfnc_tasks.core.arrays import Ints, Mask
from pfnc_tasks.ingest.files.formats.cells import factorized
from pfnc_tasks.ingest.files.formats.table import Table
from pfnc_tasks.parsing import names, roles

_MOST_PARTS = 4
_MOST_CANDIDATES = 40
_EXTENSIONS = r"(\.(csv|tsv|tab|txt|dat|gz|parquet|pq|xlsx|xlsm))+$"
_DATES_AND_COPIES = r"[-_ ]*((?<!\d)(19|20)\d\d[-_][01]\d([-_][0-3]\d)?(?!\d)|\(\d+\)$)"


class Rows:
    """The sample's rows that have a time, to try columns against."""

    def __init__(self, table: Table, clock: Ints, timed: Mask, values: Sequence[int]) -> None:
        self.codes, self.clock = table.sample.codes[timed], clock[timed]
        self._content = self.series(values)

    def series(self, columns: Sequence[int]) -> Ints:
        return factorized(*self.codes[:, list(columns)].T, rows=len(self.clock))

    def crowded(self, columns: Sequence[int]) -> int:
        """The surplus rows of the series that have several different rows at most of their times."""
        series = self.series(columns)
        stamps = factorized(series, self.clock, rows=len(series))
        _, distinct = np.unique(factorized(stamps, self._content, rows=len(series)), return_index=True)
        surplus = np.bincount(stamps[distinct]) - 1
        owner = np.zeros(len(surplus), dtype=np.int64)
        owner[stamps] = series
        shared, held = np.bincount(owner, surplus > 0), np.bincount(owner)
        # One clash alone is a conflict, and no sign of a second detector.
        return int(surplus[((2 * shared >= held) & (shared >= np.minimum(held, 2)))[owner]].sum())

    def interleaves(self, column: int) -> bool:
        """Whether its values take turns, each at a slower pace than the file's, as detectors off the grid do."""
        series = self.series([column])
        order = np.lexsort((self.clock, series))
        own = np.diff(self.clock[order])[np.diff(series[order]) == 0]
        own, together = own[own > 0], np.diff(np.unique(self.clock))
        if 2 * len(own) < len(series) or not len(together):
            return False
        low, high = np.quantile(own, [0.25, 0.75])
        return bool(low >= 1.5 * np.quantile(together, 0.25) and high <= 1.5 * low)

    def could_be_detectors(self, columns: Sequence[int]) -> bool:
        """A column of row numbers or of readings also tells rows apart, but makes far too many series."""
        return bool(self.series(columns).max() < 3 * np.unique(self.clock, return_counts=True)[1].max())

    def is_steady(self, column: int) -> bool:
        return 10 * int(np.count_nonzero(np.diff(self.codes[:, column]))) <= len(self.codes)


def id_columns(table: Table, rows: Rows, candidates: list[int], texts: list[int], apart: list[int]) -> list[int]:
    """`texts` are the candidates that are not numbers. `apart` already tell a detector's rows apart, as lanes do."""
    strength = {column: roles.id_rank(table.headers[column]) for column in candidates}
    ranked = sorted(candidates, key=lambda column: (-strength[column], column not in texts))[:_MOST_CANDIDATES]
    crowded = rows.crowded(apart)

    def is_id(column: int) -> bool:
        if roles.is_surely_id(table.headers[column]) or (strength[column] > 1 and column in texts):
            return True
        if strength[column] and rows.is_steady(column):
            return bool(set(table.sample.words(column)[0]) - {"", "0"})
        if strength[column] and crowded:
            return rows.could_be_detectors([column]) and rows.crowded([*apart, column]) < crowded
        return bool(strength[column] or column in texts) and not crowded and rows.interleaves(column)

    directions = [column for column in candidates if roles.is_direction(table.headers[column])][:1]
    chosen = [next(filter(is_id, (column for column in ranked if column not in directions)), -1)]
    chosen = [column for column in chosen if column >= 0] + directions
    while len(chosen) < _MOST_PARTS and (crowded := rows.crowded([*apart, *chosen])):
        trials = {column: [*apart, *chosen, column] for column in ranked if column not in chosen}
        left = {column: rows.crowded(trial) for column, trial in trials.items() if rows.could_be_detectors(trial)}
        ranks = {column: (left[column], strength[column] < 2, rows.series([column]).max()) for column in left}
        best = min(ranks, key=ranks.__getitem__, default=None)
        if best is None or left[best] > 0.9 * crowded:
            break
        chosen.append(best)
    return chosen


def id_in_title(table: Table) -> tuple[str, str] | None:
    """A label above the header that names a detector, and the value after it or below it."""
    found = []
    for row, below in zip(table.titles, [*table.titles[1:], []], strict=False):
        filled = [cell for cell in row if cell]
        for column, cell in enumerate(row):
            label, colon, value = (part.strip() for part in cell.partition(":"))
            beside = "".join(row[column + 1 : column + 2])
            if not value:
                in_pair = colon or (len(filled) == 2 and not roles.id_rank(beside))
                value = beside if in_pair else "".join(below[column : column + 1]) * (len(filled) > 1)
            if value and roles.id_rank(label) > 1:
                found.append((label, names.normalize_id(value)))
    return max(found, key=lambda pair: roles.id_rank(pair[0]), default=None)


def id_in_name(path: Path) -> str:
    """The file's name, less what changes from one export of a detector to the next."""
    stem = re.sub(_EXTENSIONS, "", path.name.encode(errors="replace").decode(), flags=re.I)
    return names.normalize_id(re.sub(_DATES_AND_COPIES, "", stem).strip("-_ ")) or "detector"
