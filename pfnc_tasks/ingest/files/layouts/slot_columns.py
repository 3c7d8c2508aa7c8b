"""A column for each slot, and a row for each detector and day: `site,date,00:00,00:15,…`."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta

from pfnc_tasks.config.durations import format_duration
from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.files.columns.column_map import ColumnMap, Quantity
from pfnc_tasks.ingest.files.columns.identity import find_ids
from pfnc_tasks.ingest.files.columns.quantities import column_map, split_by_row, with_asked_measures
from pfnc_tasks.ingest.files.columns.slots import Slots, daily_slots
from pfnc_tasks.ingest.files.columns.survey import Survey
from pfnc_tasks.parsing import names, roles, vocabulary
from pfnc_tasks.parsing.clocks import DAY_MS, MINUTE

_FEWEST_NUMBERED = 6  # headings such as H7: as many as the hours of a short manual count


def recognise(survey: Survey) -> ColumnMap | None:
    is_daily = survey.hints.layout or not (survey.clock % DAY_MS).any()
    slots = survey.slots or (_slots_of_a_day(survey) if is_daily else None)
    if slots is None:
        return None
    taken = {column for columns in slots.columns.values() for column in columns}
    survey = replace(survey, slots=slots, free=[column for column in survey.free if column not in taken])
    named = {label: columns for label, columns in slots.columns.items() if roles.measure_kind(label)}
    groups = named or {label: columns for label, columns in slots.columns.items() if not roles.is_quality(label)}
    detectors = _directions(list(groups)) if not named and not _are_asked(survey, groups) else ()
    if not groups or (len(groups) > 1 and not (named or detectors or survey.hints.measure)):
        raise DataError(f"It is unclear which of {list(slots.columns)} hold readings. Pass --measure for each.")
    quantities = [Quantity(label * bool(named or len(groups) > 1), (*groups[label],)) for label in groups]
    description = _description(survey, slots, quantities[0])
    if detectors:
        quantities = [Quantity("", tuple(column for columns in groups.values() for column in columns))]
    mapping = replace(column_map(survey, description, find_ids(survey), quantities), detectors=detectors)
    totals = {column: "a total of the slots" for column in survey.free if roles.is_total(survey.headers[column])}
    return replace(with_asked_measures(survey, split_by_row(survey, mapping)), left_out=totals)


def _slots_of_a_day(survey: Survey) -> Slots | None:
    slots = daily_slots(survey.table, survey.hints)
    matches = (re.fullmatch(r"\D{0,5}(\d\d?)\D{0,3}", header) for header in survey.headers)
    numbered = [int(match[1]) for match in matches if match]
    if not slots and (survey.hints.layout or len(numbered) >= _FEWEST_NUMBERED):
        raise DataError(
            f"Its rows are days, but {survey.table.listed()} are not clearly the slots of a day. "
            f"{_remedy(numbered)} If they are detectors, pass --layout detector-columns."
        )
    return slots


def _remedy(numbers: list[int]) -> str:
    """Slots that are numbered from 1 and do not fill a day may start at any hour, which their length cannot say."""
    if min(numbers, default=0) != 1:
        return "If they are slots that are numbered from 0 at midnight, pass their length with --interval."
    rename = "head them with their times, such as 07:00, and give each day one row."
    if (DAY_MS // MINUTE) % len(numbers):
        return f"If they are slots, {rename}"
    length = format_duration(timedelta(days=1) / len(numbers))
    return f"If they are slots that fill the day, pass --interval {length}; if they fill less, {rename}"


def _are_asked(survey: Survey, labels: Iterable[str]) -> bool:
    """Whether --measure or the settings take them for measures."""
    asked = (*(label for label, _ in survey.asked_measures), *(survey.settings.measures if survey.settings else ()))
    return not set(map(names.alphanumeric, labels)).isdisjoint(map(names.alphanumeric, asked))


def _directions(labels: list[str]) -> tuple[str, ...]:
    """The names of the sets of slots, if they differ only in a number or a direction, as R1H and R2H do."""
    own = tuple(
        re.sub(r"(?i)((?<=[\d\W_])(h|hr|hour|std))?[\W_]*$|^(h|hr|hour|std)[\W_]+", "", label).strip(" _")
        for label in labels
    )
    words = [re.findall(r"\d+|[^\W\d_]+", name.lower()) for name in own]
    shared = set.intersection(*map(set, words)) if words else set()
    ways = {*vocabulary.COMPASS, *vocabulary.WAY}
    differ = all(
        (rest := set(each) - shared) and all(word.isdecimal() or word in ways for word in rest) for each in words
    )
    return own if len(own) > 1 and differ else ()


def _description(survey: Survey, slots: Slots, quantity: Quantity) -> str:
    ends = [repr(survey.headers[quantity.columns[end]]) for end in (0, -1)]
    if survey.timing:
        minutes = (int(slots.times.clock[end]) // MINUTE for end in (0, -1))
        ends = [f"{name} at {time // 60:02}:{time % 60:02}" for name, time in zip(ends, minutes, strict=True)]
    return f"slot-columns ({len(quantity.columns)} slots, from {ends[0]} to {ends[1]})"
