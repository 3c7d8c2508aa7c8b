"""A row for each reading: `station,time,flow,speed`, or `station,time,variable,value`."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.files.columns.classes import RANGE
from pfnc_tasks.ingest.files.columns.column_map import ColumnMap, Quantity
from pfnc_tasks.ingest.files.columns.identity import find_ids
from pfnc_tasks.ingest.files.columns.keys import KeyTests
from pfnc_tasks.ingest.files.columns.quantities import column_map, split_by_row, with_asked_measures
from pfnc_tasks.ingest.files.columns.statistics import FEWEST_TIMES
from pfnc_tasks.ingest.files.columns.survey import MOST_MEASURES, Survey
from pfnc_tasks.ingest.files.formats.cells import NoTableError
from pfnc_tasks.parsing import names, roles, vocabulary

_CORRELATED = 0.5  # with a count, for another column to be one too; chosen by judgement
_SIGNS = str.maketrans({"<": " under ", "≤": " under ", ">": " over ", "≥": " over ", "+": " plus ", "%": " percent "})
_PERCENT = re.compile(r"%|\b(pct|percent|share)\b", re.I)


def recognise(survey: Survey) -> ColumnMap:
    ids, headers, stats = find_ids(survey), survey.headers, survey.stats
    numeric = survey.numeric(ids)
    left_out = _not_measures(survey, ids, numeric)
    filled = [column for column in numeric if column not in left_out and not stats.is_blank[column]]
    if not filled and not survey.known_measures:
        example = ", ".join(survey.rows.row(0)[:12])
        raise NoTableError(f"No column holds readings that are plain numbers. Its first row is {example}.")
    if survey.hints.measure and not (survey.measure_column is not None and filled):
        quantities = _asked(survey, filled)
    else:
        # A measure that is empty or has text in it must be refused or reported, and not passed over.
        labels = {*ids, *survey.subdividing, *survey.kept, *filled, *left_out, *survey.classes.parts}
        unread = [column for column in survey.free if column not in labels and roles.is_only_measure(headers[column])]
        unread = [column for column in unread if not (filled and _is_label(survey, column))]
        quantities = _named_apart(_found(survey, filled + unread, left_out))
    mapping = replace(column_map(survey, "long (a row per reading)", ids, quantities), left_out=left_out)
    mapping = split_by_row(survey, replace(mapping, warnings=_other_reading(survey, ids, quantities)))
    return mapping if mapping.measure_column is None else with_asked_measures(survey, mapping)


def _is_label(survey: Survey, column: int) -> bool:
    """As `Traffic` is, if it says Bicycle in each row. A measure that cannot be read has digits, or many values."""
    words = survey.words(column)
    is_plain = column not in survey.known_measures and survey.stats.is_text[column] and not survey.stats.numbers[column]
    return bool(
        is_plain and roles.measure_kind(survey.headers[column]) == "count" and len(words) <= MOST_MEASURES
    ) and not any(word[0].isdigit() for word in words)


def _named_apart(quantities: list[Quantity]) -> list[Quantity]:
    """A column's name has no signs, so `< 5 m` and `> 5 m` need words for theirs."""
    uses = Counter(names.column_name(each.label) for each in quantities)
    spelt = (
        each.label.translate(_SIGNS) if uses[names.column_name(each.label)] > 1 else each.label for each in quantities
    )
    return [
        each if text == each.label else replace(each, name=names.column_name(text))
        for each, text in zip(quantities, spelt, strict=True)
    ]


def _not_measures(survey: Survey, ids: list[int], numeric: list[int]) -> dict[int, str]:
    """The reason for each."""
    headers, stats = survey.headers, survey.stats
    tests, key = KeyTests(survey.rows, survey.clock, ()), [*ids, *survey.subdividing]
    series = tests.series_count(key)
    is_long = len(survey.clock) >= FEWEST_TIMES * series

    def by_name(column: int) -> str | None:
        header = headers[column]
        if survey.hints.columns and survey.is_unheaded(column):
            return "not named in --columns"
        if roles.is_word(header, vocabulary.IDENTIFIER) and stats.has_daily_cycle[column]:  # "Number" of vehicles
            return survey.why_not_by_values(column)
        if roles.measure_kind(header) != "occupancy" and _PERCENT.search(header) and RANGE.search(header):
            return "a share of vehicles"
        is_id = roles.id_rank(header) and not roles.measure_kind(header) and not stats.has_daily_cycle[column]
        return roles.why_no_measure(header) or ("a row number or id" if is_id else None)

    def by_values(column: int) -> str | None:
        header = headers[column]
        is_plain = roles.is_only_measure(header) or roles.is_value(header) or roles.is_total(header)
        is_dead = roles.measure_kind(header) and stats.maximum[column] <= 1
        if (is_plain and not roles.id_rank(header)) or is_dead or stats.is_blank[column]:
            return None
        is_fixed = is_long and stats.distinct[column] <= series and tests.series_count([*key, column]) == series
        return survey.why_not_by_values(column) or ("constant for each detector" if is_fixed else None)

    unknown = [column for column in numeric if column not in survey.known_measures]
    named = {column: why for column in unknown if (why := by_name(column))}
    valued = {column: why for column in unknown if column not in named and (why := by_values(column))}
    if all(c in named or c in valued or stats.is_blank[c] for c in numeric):  # a lone detector may be dead or stuck
        valued = {c: why for c, why in valued.items() if not (stats.is_constant[c] or stats.is_binary[c])}
    return named | valued


def _asked(survey: Survey, filled: list[int]) -> list[Quantity]:
    pairs, headers = survey.asked_measures, survey.headers
    if len(pairs) == len(filled) == 1 and roles.is_value(headers[filled[0]]) and not pairs[0][1]:
        return [Quantity(headers[filled[0]], (filled[0],), pairs[0][0])]
    columns = [survey.table.column(label, "--measure") for label, _ in pairs]
    return [Quantity(headers[c], (c,), name, _kind(survey, c)) for c, (_, name) in zip(columns, pairs, strict=True)]


def _found(survey: Survey, columns: list[int], left_out: dict[int, str]) -> list[Quantity]:
    """The columns that are named as measures, and those that hold counts. Adds to `left_out`."""
    headers, stats = survey.headers, survey.stats
    named = sorted({*survey.configured, *(column for column in columns if roles.measure_kind(headers[column]))})
    others = sorted(set(columns) - set(named))
    if values := [column for column in others if roles.is_value(headers[column]) and not named]:
        others = values
    if len(others) > 1 or named:
        odd = (c for c in others if roles.is_weather(headers[c]) or (stats.is_signed[c] and stats.is_informative))
        left_out |= dict.fromkeys(odd, "the weather, or other numbers that are no traffic")
    others = [column for column in others if column not in left_out]
    if named:
        others = [] if survey.configured else _further_counts(survey, named, others, left_out)
    elif not stats.is_informative:
        others = [column for column in others if roles.is_total(headers[column])] or others
    if not named and len(others) != 1 and not (others and stats.is_informative):
        raise DataError(
            f"It is unclear which of {survey.table.listed(others or columns)} hold readings. Name each with "
            "--measure, or pass --layout detector-columns if they are detectors."
        )
    quantities = [
        Quantity(headers[c], (c,), kind=_kind(survey, c, c in others and bool(named))) for c in sorted(named + others)
    ]
    if others and len(quantities) > 1:  # the first count weights speeds, so it should be that of all vehicles
        counts = [
            q
            for q in quantities
            if (q.kind or roles.measure_kind(q.label)) == "count" or stats.is_like_count[q.columns]
        ]
        largest = max(counts, key=lambda each: np.nansum(stats.values[:, each.columns]), default=None)
        quantities.sort(key=lambda each: each is not largest)
        # In a count by day alone, no night shows that the others are counts too.
        alike = {column for column in others if largest and _follows(survey, column, largest.columns[0])}
        quantities = [replace(each, kind="count") if each.columns[0] in alike else each for each in quantities]
    return quantities


def _further_counts(survey: Survey, named: list[int], others: list[int], left_out: dict[int, str]) -> list[int]:
    """Those of the other columns that count something which the named ones do not. Adds to `left_out`."""
    headers, stats = survey.headers, survey.stats
    counts = [column for column in named if (_kind(survey, column) or roles.measure_kind(headers[column])) == "count"]

    def is_count(column: int) -> bool:
        if not stats.is_whole[column] or _PERCENT.search(headers[column]) or roles.is_time(headers[column]):
            return False
        if roles.has_word(headers[column], vocabulary.TOTAL) or stats.has_daily_cycle[column]:
            return True
        if not counts or not stats.is_informative:
            return bool(stats.is_like_count[column])
        return _follows(survey, column, counts[0])

    found = list(filter(is_count, others))
    left_out |= {column: "the sum of the others" for column in found if stats.adds_up(column, counts)}
    found = [column for column in found if column not in left_out]
    for whole in counts:
        parts = found if stats.adds_up(whole, found) else []
        if roles.is_only_measure(headers[whole]):  # such as the lorries in "flow"
            unnamed = (column for column in found if not roles.has_word(headers[column], vocabulary.TOTAL))
            parts = parts or [c for c in unnamed if not (stats.values[:, c] > stats.values[:, whole]).any()]
        left_out |= dict.fromkeys(parts, f"taken for a part of {headers[whole]!r}; see --measure")
    return [column for column in found if column not in left_out]


def _follows(survey: Survey, column: int, count: int) -> bool:
    """Whether a column holds whole numbers that rise and fall with a count."""
    pair = survey.stats.values[:, [column, count]]
    pair = pair[np.isfinite(pair).all(axis=1)]
    can_tell = survey.stats.is_whole[column] and len(pair) >= FEWEST_TIMES and pair.std(axis=0).all()
    return bool(can_tell and np.corrcoef(*pair.T)[0, 1] > _CORRELATED)


def _kind(survey: Survey, column: int, is_count: bool = False) -> Kind | None:
    """Where the heading's own word would mislead, or there is none."""
    header, is_whole = survey.headers[column], survey.stats.is_whole[column]
    named = roles.measure_kind(header)
    if named == "count" and _PERCENT.search(header):
        return "level"
    is_class = named == "speed" and RANGE.search(header) and survey.stats.is_like_count[column]
    is_class = is_class or column in survey.classes.by_speed
    is_total = not named and is_whole and roles.has_word(header, vocabulary.TOTAL) and not roles.is_time(header)
    return "count" if is_count or is_class or is_total else None


def _other_reading(survey: Survey, ids: list[int], quantities: list[Quantity]) -> tuple[str, ...]:
    unnamed = [each.columns[0] for each in quantities if not roles.measure_kind(each.label)]
    if (
        ids
        or not 2 <= len(unnamed) == len(quantities)
        or survey.known_measures
        or survey.hints.layout
        or survey.hints.detector_id
    ):
        return ()
    return (
        f"{survey.table.listed(unnamed)} are read as measures of one detector, as with --layout long. If each is a "
        "detector, it needs --layout detector-columns.",
    )
