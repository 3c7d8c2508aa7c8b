"""Work out a file's layout from its header and its first rows."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from pfnc_tasks.config import Settings
from pfnc_tasks.core.arrays import Mask
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.files.formats.table import Table
from pfnc_tasks.ingest.files.hints import Hints
from pfnc_tasks.ingest.files.layouts import quantities
from pfnc_tasks.ingest.files.layouts.column_map import ColumnMap, OnlyDetector, Quantity
from pfnc_tasks.ingest.files.layouts.identity import Rows, id_columns, id_in_name, id_in_title
from pfnc_tasks.ingest.files.layouts.slots import Slots, daily_slots, dated_slots
from pfnc_tasks.ingest.files.layouts.timing import find_timing
from pfnc_tasks.ingest.files.layouts.values import count_notations
from pfnc_tasks.parsing import names, roles
from pfnc_tasks.parsing.clocks import DAY_MS
from pfnc_tasks.parsing.notation import Notation

_MOST_MEASURES = 20


def map_columns(path: Path, table: Table, hints: Hints, settings: Settings | None) -> ColumnMap:
    """Columns that the settings name are taken to be what they say."""
    return _Planner(table, hints, settings).mapping(path)


class _Planner:
    def __init__(self, table: Table, hints: Hints, settings: Settings | None) -> None:
        self.table, self.hints, self.source = table, hints, settings.source if settings else None
        self.configured = self._found(*settings.measures) if settings else []
        may_have_slots = hints.layout in (None, "slot-columns")
        self.slots = dated_slots(table, hints) if may_have_slots else None
        self.timing = None if self.slots else find_timing(table, hints, self.source.timestamp if self.source else ())
        clock = self.timing.read(table.sample).clock if self.timing else np.zeros(len(table.sample))
        self.timed, self.clock = ~np.isnan(clock), np.nan_to_num(clock).astype(np.int64)
        if not self.timed.any():
            columns = table.listed(self.timing.columns if self.timing else None)
            raise DataError(
                f"No row has a time that can be read in {columns}: the "
                f"first is {', '.join(table.sample.row(0)[:8])}. Check --timestamp, or write times as 2024-01-31 08:15."
            )
        if self.timing and may_have_slots and (hints.layout or not (self.clock % DAY_MS).any()):
            self.slots = self._slots_of_a_day()
        taken = {*(self.timing.columns if self.timing else ())}
        taken |= {column for columns in (self.slots.columns.values() if self.slots else ()) for column in columns}
        self.free = [column for column in range(len(table.headers)) if column not in taken]
        notations = (
            count_notations(table.sample.take(self.timed), self.free) if self.free else np.zeros((0, len(Notation)))
        )
        numbers, texts = notations[:, Notation.WHOLE :].sum(axis=1), notations[:, Notation.TEXT]
        self.texts = self._free_where(texts > numbers)
        self.blank = self._free_where(texts + numbers == 0)
        self.fractions = self._free_where(notations[:, Notation.STORED :].sum(axis=1) > 0)

    def mapping(self, path: Path) -> ColumnMap:
        lane, kept, by_row = self._lane(), self._kept(), self._measure_column()
        apart = [column for column in (lane, by_row) if column is not None]
        ids = self._ids(apart)
        other = {*ids, *apart, *kept, *self.texts, *self._row_numbers()}
        numeric = [
            c
            for c in self.free
            if c not in other and not (roles.why_no_measure(h := self.table.headers[c]) or roles.is_total(h))
        ]
        mapping = ColumnMap(
            "long", self.timing, (), tuple(ids), lane, tuple(kept), slots=self.slots, measure_column=by_row
        )
        mapping = self._with_quantities(mapping, numeric)
        if by_row is not None:
            mapping = self._by_row(mapping, by_row)
        if mapping.layout != "long" or mapping.measure_column is not None:
            mapping = replace(mapping, quantities=quantities.narrowed(self.table, mapping.quantities, self.hints))
        return self._with_only_detector(mapping, path)

    def _found(self, *wanted: str | None) -> list[int]:
        return [column for name in wanted if name and (column := self.table.find(name)) is not None]

    def _free_where(self, chosen: Mask) -> set[int]:
        return {self.free[index] for index in np.flatnonzero(chosen)}

    def _slots_of_a_day(self) -> Slots | None:
        slots = daily_slots(self.table, self.hints)
        numbered = sum(bool(re.fullmatch(r"\D{0,5}\d\d?\D{0,3}", header)) for header in self.table.headers)
        if not slots and (self.hints.layout or numbered >= 6):
            raise DataError(
                f"Its rows are days, but {self.table.listed()} are not clearly the slots of a day. If they are "
                "numbered slots, pass their length with --interval. If they are detectors, pass --layout "
                "detector-columns."
            )
        return slots

    def _row_numbers(self) -> list[int]:
        """A first column with no heading that counts the rows, as data frames are saved."""
        words, places = self.table.sample.take(self.timed).words(0)
        if self.table.raw_headers[0] or not all(word.isdecimal() for word in words):
            return []
        return [0] if (np.diff(np.array(words, dtype=float)[places]) > 0).all() else []

    def _lane(self) -> int | None:
        if self.hints.lane:
            return self.table.column(self.hints.lane, "--lane")
        given = self._found(*self.hints.detector, *(self.source.detector if self.source else ()))
        named = [c for c in self.free if roles.is_lane(self.table.headers[c]) and c not in self.blank]
        return next(
            (c for c in (*self._found(self.source.lane if self.source else None), *named) if c not in given), None
        )

    def _kept(self) -> list[int]:
        """Also the columns that the settings group or filter by."""
        wanted = [self.source.group, *re.findall(r"\w+", self.source.where or "")] if self.source else []
        needed = [
            c for c in self.free if names.column_name(self.table.headers[c]) in map(str.lower, filter(None, wanted))
        ]
        asked = [self.table.column(name, "--keep") for name in self.hints.keep]
        own = self._found(*self.source.detector, self.source.lane) if self.source else []
        return [column for column in dict.fromkeys(asked + needed) if column not in (*self.configured, *own)]

    def _measure_column(self) -> int | None:
        sample = self.table.sample.take(self.timed)
        for column in sorted(self.texts - set(self._found(*self.hints.detector))):
            words = list(filter(None, sample.words(column)[0]))
            if len(words) <= _MOST_MEASURES and 2 * sum(map(roles.is_only_measure, words)) > len(words):
                others = [header for c in self.free if c != column and (header := self.table.headers[c])]
                return column if self.slots or any(map(roles.is_value, others)) else None
        return None

    def _ids(self, apart: list[int]) -> list[int]:
        if self.hints.detector or self.hints.detector_id or self.hints.layout == "detector-columns":
            return [self.table.column(name, "--detector") for name in self.hints.detector]
        if self.source and len(known := self._found(*self.source.detector)) == len(self.source.detector):
            return known
        headers = self.table.headers
        asked = self._found(*(label for label, _ in quantities.asked_for(self.table, self.hints)))
        values = [c for c in self.free if roles.measure_kind(headers[c]) or roles.is_value(headers[c])]
        values = [column for column in (*values, *asked, *self.configured) if column not in self.texts]
        unfit = {*values, *apart, *self.blank, *(c for c in self.fractions if roles.id_rank(headers[c]) < 2)}
        candidates = [column for column in self.free if column not in unfit and roles.may_be_id(headers[column])]
        if self.slots:
            values = next(iter(self.slots.columns.values()))
        elif not (self.clock % DAY_MS).any():  # a column that tells a day's rows apart may be a time that was missed
            candidates = [c for c in candidates if roles.id_rank(headers[c]) or roles.is_direction(headers[c])]
        rows = Rows(self.table, self.clock, self.timed, values or [c for c in self.free if c not in self.texts])
        ids = id_columns(self.table, rows, candidates, sorted(self.texts), apart)
        # A link can carry several sites, so a title that names the site says more.
        is_link = len(ids) == 1 and "link" in names.alphanumeric(headers[ids[0]]) and not rows.series(ids).any()
        return [] if is_link and id_in_title(self.table) else ids

    def _with_quantities(self, mapping: ColumnMap, numeric: list[int]) -> ColumnMap:
        table, hints = self.table, self.hints
        if self.slots:
            groups = self.slots.columns
            named = {label: columns for label, columns in groups.items() if roles.measure_kind(label)}
            groups = named or {label: columns for label, columns in groups.items() if not roles.is_quality(label)}
            if not groups or (len(groups) > 1 and not named and not hints.measure):
                raise DataError(f"It is unclear which of {list(self.slots.columns)} hold readings. Pass --measure.")
            found = (Quantity(label * bool(named or groups.keys() - {label}), (*groups[label],)) for label in groups)
            return replace(mapping, layout="slot-columns", quantities=tuple(found))
        filled = [column for column in numeric if column not in self.blank]
        chosen = self._found(*(label for label, _ in quantities.asked_for(table, hints)))
        if not filled and not chosen:
            example = ", ".join(table.sample.take(self.timed).row(0)[:12])
            raise DataError(f"No column holds readings that are plain numbers. Its first row is {example}.")
        is_long = hints.layout == "long" or mapping.ids or hints.detector_id or self.configured or chosen
        headed = [column for column in numeric if column in filled or table.headers[column] != f"column {column + 1}"]
        if hints.layout == "detector-columns" or (not is_long and quantities.are_detectors(table, headed)):
            detectors, found_wide = quantities.of_detectors(table, headed)
            return replace(mapping, layout="detector-columns", detectors=detectors, quantities=found_wide)
        # A measure with text in it must be refused or reported, and not passed over.
        spoilt = [c for c in self.texts if roles.is_only_measure(table.headers[c]) and c not in mapping.used]
        silent = [c for c in self.blank if roles.is_only_measure(table.headers[c]) and c in numeric]
        if mapping.measure_column is not None and filled:
            hints = replace(hints, measure=())
        return replace(
            mapping, quantities=quantities.of_columns(table, filled + spoilt + silent, hints, self.configured)
        )

    def _by_row(self, mapping: ColumnMap, column: int) -> ColumnMap:
        if len(mapping.quantities) != 1:
            return replace(mapping, measure_column=None)
        labels: dict[str, str] = {}
        for block in self.table.blocks():
            timed = ~np.isnan(self.timing.read(block).clock) if self.timing else np.ones(len(block), dtype=bool)
            filled = block.matching(r"\d", mapping.quantities[0].columns).any(axis=1)
            words, _ = block.take(timed & filled & ~mapping.totals(block)).words(column)
            labels = {names.alphanumeric(word): word for word in words if word} | labels
            if len(labels) > _MOST_MEASURES:
                break
        if not 0 < len(labels) <= _MOST_MEASURES:
            raise DataError(
                f"{self.table.listed([column])} seems to name each row's measure, but gives {len(labels):,} that have "
                f"numbers, and not 1 to {_MOST_MEASURES}. If it names detectors, pass it to --detector."
            )
        found = (Quantity(label, mapping.quantities[0].columns) for _, label in sorted(labels.items()))
        return replace(mapping, quantities=tuple(found))

    def _with_only_detector(self, mapping: ColumnMap, path: Path) -> ColumnMap:
        if self.hints.detector_id is not None:
            if not self.hints.detector_id.strip() or mapping.detectors or mapping.ids:
                raise ConfigError("--detector-id takes a name, for a file of one detector. Use it without --detector.")
            return replace(
                mapping, only=OnlyDetector(names.normalize_id(self.hints.detector_id.strip()), "--detector-id")
            )
        if mapping.detectors or not all(roles.is_direction(self.table.headers[column]) for column in mapping.ids):
            return mapping
        if self.hints.detector:
            return mapping
        if titled := id_in_title(self.table):
            return replace(mapping, only=OnlyDetector(titled[1], "its title"))
        return replace(mapping, only=OnlyDetector(id_in_name(path), "its file name"))
