"""A row for each vehicle, as tubes and radars list them: `number,time,channel,class,speed`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.files.columns.column_map import ABSENT, ColumnMap, Quantity
from pfnc_tasks.ingest.files.columns.identity import given_ids, is_like_site
from pfnc_tasks.ingest.files.columns.keys import KeyTests
from pfnc_tasks.ingest.files.columns.quantities import column_map
from pfnc_tasks.ingest.files.columns.statistics import NEARLY_ALL, USUAL_SPEEDS
from pfnc_tasks.ingest.files.columns.survey import Survey
from pfnc_tasks.ingest.files.formats.cells import factorized
from pfnc_tasks.parsing import roles, vocabulary
from pfnc_tasks.parsing.clocks import MINUTE

# Vehicles arrive at random, so the gaps between them are roughly exponential, whose upper quartile is 4.8 times the
# lower. A polled feed's ratio is near 1. The rest are chosen by judgement.
_QUARTILE_RATIO = 2
_FEWEST_VEHICLES = 20  # for those quartiles to mean something
_SHORTEST_POLL = 10_000  # milliseconds; a finer grid is only the resolution of the clock
_JITTER = 0.15  # of a polled feed's times, as a share of its step
_SMOOTH = 0.7  # the correlation of successive values above which they are a gauge's, and not single vehicles'
_MOST_CLASSES = 20  # the FHWA scheme has 13, and devices add a few for vehicles that fit none
_ROWS_PER_SITE = 50  # a column with more values than this allows describes vehicles, and not where they passed


def recognise(survey: Survey) -> ColumnMap | None:
    is_told = survey.hints.layout == "vehicles"
    if not is_told and (len(survey.clock) < _FEWEST_VEHICLES or _has_slot_readings(survey)):
        return None
    ids = _ids(survey)
    if not (is_told or arrive_at_random(survey, ids)):
        return None
    numeric = [c for c in survey.numeric(ids) if not survey.stats.is_blank[c] and not survey.why_no_readings(c)]
    speeds = [c for c in survey.free if _is_named_speed(survey, c)] or [c for c in numeric if _is_like_speed(survey, c)]
    properties = [column for column in survey.free if _is_property(survey, column)]
    is_numbered = survey.stats.is_running_number[list(survey.free)].any()
    has_only_classes = is_numbered and (survey.stats.distinct[numeric] <= _MOST_CLASSES).all()
    if not (is_told or speeds or properties or has_only_classes or not numeric):
        return None
    if survey.kept:
        raise DataError(f"Its vehicles are counted together, so {survey.table.listed(survey.kept)} cannot be kept.")
    quantities = [Quantity("count", (ABSENT,), kind="count"), *_speed(survey, speeds)]
    mapping = column_map(survey, "vehicles (a row per vehicle, counted in each slot)", ids, quantities)
    return replace(mapping, counts_rows=True, left_out=dict.fromkeys([*properties, *numeric], "of a single vehicle"))


def _is_property(survey: Survey, column: int) -> bool:
    return roles.has_word(survey.headers[column], vocabulary.VEHICLE_PROPERTY)


def _has_slot_readings(survey: Survey) -> bool:
    """Whether it has counts already, or the table was made for its rows as they are."""
    if survey.configured and survey.settings and survey.settings.flow is None:
        return True
    stats = survey.stats
    for column in survey.free:
        header = survey.headers[column]
        is_named = roles.measure_kind(header) == "count" or roles.is_value(header) or roles.is_total(header)
        is_label = stats.is_text[column] or roles.id_rank(header) or _is_property(survey, column)
        is_tally = stats.is_running_number[column] or stats.minimum[column] == stats.maximum[column] == 1
        if is_named and not (is_label or is_tally):
            return True
    return False


def _ids(survey: Survey) -> list[int]:
    """Vehicles never conflict, so only names and kinds of value show a key. To divide by too much loses nothing."""
    headers, stats = survey.headers, survey.stats
    free = [c for c in survey.free if not stats.is_blank[c] and c != survey.lane and not _is_property(survey, c)]
    directions = [c for c in free if roles.is_direction(headers[c]) or roles.is_channel(headers[c])][:1]
    if (given := given_ids(survey)) is not None:
        return directions if survey.hints.detector_id else given
    few = [c for c in free if len(survey.words(c)) <= max(len(survey.clock) // _ROWS_PER_SITE, 2)]
    sites = [c for c in free if roles.is_surely_id(headers[c]) or (c in few and roles.is_site(headers[c]))]
    unknown = [
        column
        for column in few
        if len(survey.words(column)) > 1 and roles.may_be_id(headers[column]) and not stats.repeats_time[column]
        if not (
            stats.is_binary[column]
            or roles.measure_kind(headers[column])
            or roles.has_word(headers[column], vocabulary.REMARK)
        )
    ]
    sites = sites or [c for c in unknown if c not in directions and is_like_site(survey, c)][:1]
    return [*sites, *(directions or [c for c in unknown if c not in sites and len(survey.words(c)) == 2][:1])]


def arrive_at_random(survey: Survey, ids: Sequence[int]) -> bool:
    """Whether the times of each series are as irregular as those of passing vehicles."""
    series = KeyTests(survey.rows, survey.clock, ()).series([*ids, *survey.subdividing])
    order = np.lexsort((survey.clock, series))
    gaps = np.diff(survey.clock[order])[np.diff(series[order]) == 0]
    steps = gaps[gaps > 0]
    if len(steps) < _FEWEST_VEHICLES:
        return False
    poll = np.quantile(steps, 0.05, method="lower")
    if poll < _SHORTEST_POLL or np.mean(np.abs(steps / poll - np.rint(steps / poll)) < _JITTER) < NEARLY_ALL:
        low, high = np.quantile(gaps, [0.25, 0.75])
        if (survey.clock % MINUTE).any():
            return bool(high >= _QUARTILE_RATIO * low)
    # Some devices give only the minute. Then minutes have differing numbers of rows, some of them several.
    rows = np.bincount(np.bincount(factorized(series, survey.clock, rows=len(series))))
    is_described = any(_is_property(survey, column) and len(survey.words(column)) > 1 for column in survey.free)
    return bool(poll == MINUTE and rows.max() < (1 if is_described else NEARLY_ALL) * rows.sum())


def _is_named_speed(survey: Survey, column: int) -> bool:
    return roles.measure_kind(survey.headers[column]) == "speed" and not _is_property(survey, column)


def _is_like_speed(survey: Survey, column: int) -> bool:
    header, values = survey.headers[column], np.abs(survey.stats.values[:, column])
    values = values[values > 0]
    if _is_property(survey, column) or roles.measure_kind(header) or roles.is_time(header) or roles.is_weather(header):
        return False
    if len(np.unique(values)) < _FEWEST_VEHICLES // 2:
        return False
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
    is_smooth = np.corrcoef(values[1:], values[:-1])[0, 1] > _SMOOTH
    return bool(USUAL_SPEEDS[0] <= median <= USUAL_SPEEDS[1] and high < _QUARTILE_RATIO * low and not is_smooth)


def _speed(survey: Survey, speeds: list[int]) -> list[Quantity]:
    if survey.asked_measures:
        label, name = survey.asked_measures[0]
        return [Quantity(label, (survey.table.column(label, "--measure"),), name, "speed")]
    if len(speeds) > 1 and not _is_named_speed(survey, speeds[0]):
        raise DataError(
            f"It lists single vehicles, but it is unclear which of {survey.table.listed(speeds)} is their speed. "
            "Name it with --measure. If its rows are no vehicles, pass --layout long."
        )
    return [Quantity(survey.headers[column], (column,), kind="speed") for column in speeds[:1]]
