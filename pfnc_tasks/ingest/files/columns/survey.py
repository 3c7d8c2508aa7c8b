"""What every layout needs to know of a file: its times, and what its other columns hold."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pfnc_tasks.config import Settings
from pfnc_tasks.core.arrays import Ints
from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.files.columns.classes import Classes, find_classes
from pfnc_tasks.ingest.files.columns.half_days import with_half_days
from pfnc_tasks.ingest.files.columns.slots import Slots, dated_slots, has_hours
from pfnc_tasks.ingest.files.columns.statistics import ColumnStatistics
from pfnc_tasks.ingest.files.columns.timing import Timing, find_timing
from pfnc_tasks.ingest.files.formats.cells import TextBlock
from pfnc_tasks.ingest.files.formats.table import Table
from pfnc_tasks.ingest.files.hints import Hints
from pfnc_tasks.parsing import names, roles, vocabulary

_LONGEST_LANE = 10  # letters in the name of one, such as "shoulder"; chosen by judgement
MOST_MEASURES = 20
"""That one column may name, row by row. With more, it names something else. Chosen by judgement."""


@dataclass(frozen=True)
class Survey:
    """Columns are given by their place in the table. Those that the settings name are what they say."""

    table: Table
    hints: Hints
    settings: Settings | None
    is_stored: Callable[[str], bool]
    """Whether the source table has a detector of this id."""
    timing: Timing | None
    """None if the headings have the dates."""
    slots: Slots | None
    rows: TextBlock
    """The sample's rows that have a time."""
    stats: ColumnStatistics
    free: Sequence[int]
    """The columns that are neither times nor slots."""

    @property
    def headers(self) -> list[str]:
        return self.table.headers

    @property
    def clock(self) -> Ints:
        return self.stats.clock

    def find(self, *wanted: str | None) -> list[int]:
        """Those of the named columns that the file has."""
        return [column for name in wanted if name and (column := self.table.find(name)) is not None]

    def words(self, column: int) -> list[str]:
        """The column's distinct cells, the empty one aside."""
        return list(filter(None, self.rows.words(column)[0]))

    @cached_property
    def configured(self) -> list[int]:
        """The columns that the settings name as measures."""
        return self.find(*self.settings.measures) if self.settings else []

    @cached_property
    def asked_measures(self) -> list[tuple[str, str | None]]:
        """Each --measure as the file's label, and the name after any `=`."""
        pairs = ((text, "") if self.find(text) else (*text.rsplit("=", 1), "")[:2] for text in self.hints.measure)
        return [(label, name.strip() or None) for label, name in pairs]

    @cached_property
    def known_measures(self) -> list[int]:
        """The columns that the settings or --measure name."""
        return [*self.configured, *self.find(*(label for label, _ in self.asked_measures))]

    @cached_property
    def lane(self) -> int | None:
        if self.hints.lane:
            return self.table.column(self.hints.lane, "--lane")
        source = self.settings and self.settings.source
        given = self.find(*self.hints.detector, *(source.detector if source else ()))
        named = [column for column in self.free if roles.is_lane(self.headers[column]) and self._holds_lanes(column)]
        return next((c for c in (*self.find(source.lane if source else None), *named) if c not in given), None)

    def _holds_lanes(self, column: int) -> bool:
        words = self.words(column)
        if roles.has_word(self.headers[column], vocabulary.SURELY_LANE):
            return bool(words)
        # The others also mean a street or a track, which a table with no lanes may hold as a single value.
        is_street = any(len(word) > _LONGEST_LANE and not re.search(r"\d", word) for word in words)
        return not is_street and len(words) > bool(self.settings and not self.settings.source.lane)

    @cached_property
    def kept(self) -> list[int]:
        """Those of --keep, and those that the settings group or filter by."""
        source = self.settings and self.settings.source
        wanted = (
            {name.lower() for name in (source.group or "", *re.findall(r"\w+", source.where or ""))} if source else ()
        )
        needed = [column for column in self.free if names.column_name(self.headers[column]) in wanted]
        asked = [self.table.column(name, "--keep") for name in self.hints.keep]
        own = self.find(*source.detector, source.lane) if source else []
        return [column for column in dict.fromkeys(asked + needed) if column not in (*self.configured, *own)]

    @cached_property
    def measure_column(self) -> int | None:
        """A column that says which measure each row holds."""
        given = self.find(*self.hints.detector)
        for column in (c for c in self.free if self.stats.is_text[c] and c not in given):
            words = self.words(column)
            if len(words) <= MOST_MEASURES and 2 * sum(map(roles.is_only_measure, words)) > len(words):
                has_values = any(roles.is_value(self.headers[other]) for other in self.free if other != column)
                return column if self.slots or has_values else None
        return None

    @cached_property
    def classes(self) -> Classes:
        """Among the columns that neither the operator nor the table has a use for."""
        found = find_classes(self.headers, self.stats, list(self.free))
        taken = {*self.known_measures, *self.kept}
        # A table that has no measure for the total may hold the classes as its detectors.
        wanted = {
            t for t in found.parts.values() if not self.settings or t in taken or roles.measure_kind(self.headers[t])
        }
        return found._replace(
            parts={c: total for c, total in found.parts.items() if c not in taken and total in wanted}
        )

    @property
    def subdividing(self) -> list[int]:
        """The columns that tell apart the rows of one detector and time."""
        return [column for column in (self.lane, self.measure_column) if column is not None]

    def numeric(self, ids: Sequence[int]) -> list[int]:
        """The columns that are left to hold readings. Empty ones are among them."""
        taken = {*ids, *self.subdividing, *self.kept, *self.classes.parts}
        return [column for column in self.free if column not in taken and not self.stats.is_text[column]]

    def is_unheaded(self, column: int) -> bool:
        return self.headers[column] == f"column {column + 1}"

    def why_no_readings(self, column: int) -> str | None:
        """What a numeric column holds instead, if its heading or its values show that."""
        return roles.why_no_measure(self.headers[column]) or self.why_not_by_values(column)

    def why_not_by_values(self, column: int) -> str | None:
        stats = self.stats
        # Data frames are saved with their index first, under no heading.
        is_index = column == 0 and self.is_unheaded(0) and bool((np.diff(stats.values[:, 0]) > 0).all())
        reasons = {
            "a part of the date": stats.repeats_time[column],
            "a row number or id": stats.is_running_number[column] or (is_index and stats.is_whole[0]),
            "constant": stats.is_constant[column],
            "a coordinate": stats.is_coordinate[column],
            "a flag of 0 and 1": stats.is_binary[column],
        }
        return next((reason for reason, holds in reasons.items() if holds), None)


def survey_table(table: Table, hints: Hints, settings: Settings | None, is_stored: Callable[[str], bool]) -> Survey:
    slots = dated_slots(table, hints) if hints.layout in (None, "slot-columns") else None
    preferred = settings.source.timestamp if settings else ()
    timing = None if slots else find_timing(table, hints, preferred, has_hours=has_hours(table))
    if timing and hints.layout in (None, "slot-columns") and (halved := with_half_days(table, timing)):
        table, timing, slots = halved
    clock = timing.read(table.sample).clock if timing else np.zeros(len(table.sample))
    timed = ~np.isnan(clock)
    if not timed.any():
        raise DataError(
            f"No row has a time that can be read in {table.listed(timing.columns if timing else None)}: the "
            f"first is {', '.join(table.sample.row(0)[:8])}. Check --timestamp, or write times as 2024-01-31 08:15."
        )
    rows, taken = table.sample.take(timed), set(timing.columns if timing else ())
    free = [column for column in range(len(table.headers)) if column not in taken]
    stats = ColumnStatistics.of(rows, clock[timed].astype(np.int64))
    return Survey(table, hints, settings, is_stored, timing, slots, rows, stats, free)
