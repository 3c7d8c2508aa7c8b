"""A column for each detector: `time,A1,A2`, or `time,A1 flow,A1 speed,A2 flow,…`."""

import re
from collections import Counter
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.files.columns.column_map import ABSENT, ColumnMap, Quantity
from pfnc_tasks.ingest.files.columns.identity import find_ids
from pfnc_tasks.ingest.files.columns.quantities import column_map, split_by_row, with_asked_measures
from pfnc_tasks.ingest.files.columns.site import are_numbered
from pfnc_tasks.ingest.files.columns.statistics import NEARLY_ALL
from pfnc_tasks.ingest.files.columns.survey import Survey
from pfnc_tasks.parsing import names, roles, vocabulary

# These are chosen by judgement.
_FULL_GRID = 2 / 3  # of the pairs of detector and measure: some detectors may lack a measure
_MANY_COUNTS = 4  # count columns for each other one: more than the classes that a detector has beside its speed
_BUSY = 10  # the ninth decile of the other counts, below which 0 and 1 may be a quiet detector
_MOST_MEASURES = 4  # beside an occupancy: a count, a speed and one more
_DETECTOR_AND_MEASURE = (
    r"(?P<d>.+?)(?:[\W_]+|(?<=\d))(?P<m>[^\W\d_]+(\s*\(.*\))?)",
    r"(?P<m>[^\W\d_]+)(?:[\W_]+|(?=\d))(?P<d>.+)",
)
_PARTS_OF_A_SITE = (*vocabulary.LANE, *vocabulary.CHANNEL, *vocabulary.DIRECTION, *vocabulary.SENSOR)


class _Heading(NamedTuple):
    detector: str
    measure: str
    column: int
    kind: Kind | None = None
    """If `measure` is only a letter for it."""


def recognise(survey: Survey) -> ColumnMap | None:
    is_told = survey.hints.layout == "detector-columns"
    if (survey.known_measures or survey.classes.by_speed - survey.classes.parts.keys()) and not is_told:
        return None
    ids = find_ids(survey)
    numeric = [c for c in survey.numeric(ids) if not (survey.stats.is_blank[c] and survey.is_unheaded(c))]
    left_out = _not_detectors(survey, numeric)
    columns = [column for column in numeric if column not in left_out]
    if survey.stats.is_blank[columns].all():
        if is_told:
            raise DataError(
                f"No column holds readings that are plain numbers. Its columns are {survey.table.listed()}."
            )
        return None
    grid = _grid(survey, columns)
    if not (is_told or (_are_parts(survey, columns, grid) if ids else _are_detectors(survey, columns, grid))):
        return None
    detectors, quantities = _quantities(survey, grid or [_Heading(survey.headers[c], "", c) for c in columns])
    mapping = column_map(survey, "detector-columns (a column per detector)", ids, quantities)
    mapping = replace(mapping, detectors=detectors, left_out=left_out)
    return with_asked_measures(survey, split_by_row(survey, mapping))


def _not_detectors(survey: Survey, numeric: list[int]) -> dict[int, str]:
    """The reason for each. A dead or stuck detector must not pass for a constant, nor a quiet one for a flag."""
    headers, stats = survey.headers, survey.stats
    by_name = {c: why for c in numeric if (why := roles.why_no_measure(headers[c])) and not _is_street(survey, c)}
    by_name |= {c: "not named in --columns" for c in numeric if survey.hints.columns and survey.is_unheaded(c)}
    rest = [column for column in numeric if column not in by_name]
    by_values = {c: why for c in rest if (why := survey.why_not_by_values(c)) and stats.maximum[c] != 0}
    sound = [column for column in rest if column not in by_values and not roles.is_total(headers[column])]
    if 2 * stats.is_like_count[sound].sum() >= len(sound) > 0:
        for column in (c for c in sound if not stats.has_daily_cycle[c] and not stats.is_blank[c]):
            if stats.is_signed[column] or roles.is_weather(headers[column]):
                by_values[column] = "the weather, or other numbers that are no traffic"
    if sound and np.median(np.nan_to_num(stats.quantile(0.9)[sound])) < _BUSY:
        by_values = {column: why for column, why in by_values.items() if not stats.is_binary[column]}
    patterns = {_pattern(headers[column]) for column in sound if column not in by_values}
    by_values = {
        column: why
        for column, why in by_values.items()
        if survey.is_unheaded(column)
        or (patterns and _pattern(headers[column]) not in patterns and not survey.is_stored(headers[column]))
    }
    parts = [c for c in rest if c not in by_values and not roles.is_total(headers[c])]
    totals = (c for c in rest if roles.is_total(headers[c]) and (stats.adds_up(c, parts) or not stats.is_informative))
    return by_name | by_values | dict.fromkeys(totals, "the sum of the others")


def _is_street(survey: Survey, column: int) -> bool:
    """As `Quality Street` is, if its values are traffic."""
    words = names.name_words(survey.headers[column]).split()
    is_flag = "status" in words or len(words) < 2 or not roles.is_quality(survey.headers[column])
    return bool(survey.stats.has_daily_cycle[column]) and not is_flag


def _pattern(heading: str) -> str:
    """What the headings of like detectors share: `A1` and `B17`, or `Elm St` and `Oak St`."""
    return re.sub(r"\d+", "9", re.sub(r"(?<![^\W\d])[^\W\d](?![^\W\d])", "a", names.name_words(heading))).split(" ")[-1]


def _are_detectors(survey: Survey, columns: list[int], grid: list[_Heading]) -> bool:
    """In a file with no id column: whether the columns are detectors, and not one detector's measures."""
    headers, stats = [survey.headers[column] for column in columns], survey.stats
    kinds = list(filter(None, map(roles.measure_kind, headers)))
    if len(headers) < 2 or any(roles.is_only_measure(header) or roles.is_value(header) for header in headers):
        return False
    if survey.hints.detector_id is not None:
        return any(heading.kind for heading in grid) or (not kinds and are_numbered(tuple(headers)))
    if grid or any(map(survey.is_stored, headers)):
        return True
    counts, speeds = (int(like[columns].sum()) for like in (stats.is_like_count, stats.is_like_speed))
    if counts and speeds and len(set(map(_pattern, headers))) > 1:
        return counts >= _MANY_COUNTS * speeds and 2 * len(kinds) <= len(headers)
    if not kinds:
        return True
    if stats.is_informative:  # "Speedwell Avenue" is a detector if its values are like the others'
        are_alike = int((stats.distinct[columns] > 1).sum()) <= max(counts, speeds)
        return are_alike and 2 * len(kinds) <= len(headers) + 1
    if len(set(kinds)) > 1:
        return False
    raise DataError(
        f"It is unclear whether {survey.table.listed(columns)} are detectors, or measures of one detector. "
        "Pass --layout detector-columns for the first, or --layout long for the second."
    )


def _are_parts(survey: Survey, columns: list[int], grid: list[_Heading]) -> bool:
    """In a file with an id column: whether the columns are a site's channels or lanes, each with its measures."""
    if any(heading.kind for heading in grid):
        return True
    if grid:
        return len({heading.measure for heading in grid}) > 1 and are_numbered(tuple(each.detector for each in grid))
    headers = tuple(survey.headers[column] for column in columns)
    stem = re.sub(r"\W*\d+$", "", headers[0])
    return len(headers) > 1 and are_numbered(headers) and roles.is_word(stem, _PARTS_OF_A_SITE)


def _grid(survey: Survey, columns: list[int]) -> list[_Heading]:
    """Each column's detector and measure, if all are headed like `A1 flow`, `A1 speed`, `A2 flow`."""
    named = [_Heading(*roles.detector_and_measure(survey.headers[column]), column) for column in columns]
    if _is_grid(named) and all(roles.measure_kind(heading.measure) for heading in named):
        return named
    # In another language, the measure is the word at one end of the heading that goes with the kind of values.
    for pattern in _DETECTOR_AND_MEASURE:
        matches = [(re.fullmatch(pattern, survey.headers[column]), column) for column in columns]
        split = [_Heading(match["d"], match["m"], column) for match, column in matches if match]
        speeds = {heading.measure for heading in split if survey.stats.is_like_speed[heading.column]}
        counts = {heading.measure for heading in split if survey.stats.is_like_count[heading.column]}
        if len(split) == len(columns) and _is_grid(split) and speeds and counts and speeds.isdisjoint(counts):
            return split
        if len(split) == len(columns) and (kinds := _count_and_occupancy(survey, split)):
            return [each._replace(kind=kinds.get(each.measure)) for each in split]
    return []


def _count_and_occupancy(survey: Survey, headings: list[_Heading]) -> dict[str, Kind]:
    """The measures that are these, if each detector has both. An occupancy follows the day just as a count does."""
    stats, columns = survey.stats, dict[str, list[int]]()
    for heading in headings:
        columns.setdefault(heading.measure, []).append(heading.column)
    detectors = len({heading.detector for heading in headings})
    if len(columns) > _MOST_MEASURES or len(headings) <= _FULL_GRID * detectors * len(columns):
        return {}
    for count, share in permutations(columns, 2):
        counts, shares = columns[count], columns[share]
        is_lettered = (count.lower(), share.lower()) in vocabulary.COUNT_AND_OCCUPANCY
        has_fractions = detectors > 1 and stats.is_like_count[counts].any() and not stats.is_whole[shares].all()
        is_unnamed = not (roles.measure_kind(share) or stats.is_like_speed[shares].any())
        is_percent = not (stats.quantile(NEARLY_ALL)[shares] > 100).any()
        if (is_lettered or (has_fractions and is_unnamed)) and is_percent and stats.is_whole[counts].all():
            speeds: dict[str, Kind] = {m: "speed" for m, own in columns.items() if stats.is_like_speed[own].all()}
            return dict(list(speeds.items())[:1]) | {count: "count", share: "occupancy"}
    return {}


def _is_grid(headings: list[_Heading]) -> bool:
    detectors, measures = {each.detector for each in headings}, {each.measure for each in headings}
    return len(detectors) > 1 and all(detectors) and len(headings) > _FULL_GRID * len(detectors) * len(measures)


def _quantities(survey: Survey, headings: list[_Heading]) -> tuple[tuple[str, ...], list[Quantity]]:
    # A counter's description gets reworded between exports. Its number does not.
    numbers = {each.detector: re.fullmatch(r"(\d{3,}) \(.*\)", each.detector) for each in headings}
    if all(numbers.values()) and len({match[1] for match in numbers.values() if match}) == len(numbers):
        headings = [each._replace(detector=each.detector.partition(" ")[0]) for each in headings]
    (name, _), count = Counter(each[:2] for each in headings).most_common(1)[0]
    if count > 1:
        raise DataError(f"It has {count} columns for detector {name!r}. Rename or remove all but one.")
    if nameless := [each.column for each in headings if survey.is_unheaded(each.column)]:
        raise DataError(f"Column {nameless[0] + 1} has readings but no heading. Name its detector, or remove it.")
    columns = {(detector, measure): column for detector, measure, column, _ in headings}
    kinds = {each.measure: each.kind for each in headings}
    detectors, measures = (tuple(dict.fromkeys(parts)) for parts in zip(*columns, strict=True))
    return detectors, [
        Quantity(measure, tuple(columns.get((name, measure), ABSENT) for name in detectors), kinds[measure])
        for measure in measures
    ]
