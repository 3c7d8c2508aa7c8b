"""A column for each slot, and a row for each detector and day: `site,date,00:00,00:15,…`."""

import re
from dataclasses import replace

from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.files.columns.column_map import ColumnMap, Quantity
from pfnc_tasks.ingest.files.columns.identity import find_ids
from pfnc_tasks.ingest.files.columns.quantities import column_map, split_by_row, with_asked_measures
from pfnc_tasks.ingest.files.columns.slots import Slots, daily_slots
from pfnc_tasks.ingest.files.columns.survey import Survey
from pfnc_tasks.parsing import roles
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
    if not groups or (len(groups) > 1 and not named and not survey.hints.measure):
        raise DataError(f"It is unclear which of {list(slots.columns)} hold readings. Pass --measure.")
    quantities = [Quantity(label * bool(named or len(groups) > 1), (*groups[label],)) for label in groups]
    mapping = column_map(survey, _description(survey, slots, quantities[0]), find_ids(survey), quantities)
    totals = {column: "a total of the slots" for column in survey.free if roles.is_total(survey.headers[column])}
    return replace(with_asked_measures(survey, split_by_row(survey, mapping)), left_out=totals)


def _slots_of_a_day(survey: Survey) -> Slots | None:
    slots = daily_slots(survey.table, survey.hints)
    numbered = sum(bool(re.fullmatch(r"\D{0,5}\d\d?\D{0,3}", header)) for header in survey.headers)
    if not slots and (survey.hints.layout or numbered >= _FEWEST_NUMBERED):
        raise DataError(
            f"Its rows are days, but {survey.table.listed()} are not clearly the slots of a day. If they are "
            "numbered slots, pass their length with --interval. If they are detectors, pass --layout "
            "detector-columns."
        )
    return slots


def _description(survey: Survey, slots: Slots, quantity: Quantity) -> str:
    ends = [repr(survey.headers[quantity.columns[end]]) for end in (0, -1)]
    if survey.timing:
        minutes = (int(slots.times.clock[end]) // MINUTE for end in (0, -1))
        ends = [f"{name} at {time // 60:02}:{time % 60:02}" for name, time in zip(ends, minutes, strict=True)]
    return f"slot-columns ({len(quantity.columns)} slots, from {ends[0]} to {ends[1]})"
