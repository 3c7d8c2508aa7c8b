"""The ways in which a file may lay out its readings. docs/architecture.md shows how to add one.

A layout is a module with one function, `recognise(survey) -> ColumnMap | None`. It returns None for a file of another
layout, unless --layout names it, and raises a DataError for one of its own that it cannot make sense of.
"""

from collections.abc import Callable
from dataclasses import replace

from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.files.columns.column_map import ColumnMap
from pfnc_tasks.ingest.files.columns.site import with_site
from pfnc_tasks.ingest.files.columns.survey import Survey
from pfnc_tasks.ingest.files.formats.spreadsheet import NO_RESULT
from pfnc_tasks.ingest.files.hints import Layout
from pfnc_tasks.ingest.files.layouts import detector_columns, long, slot_columns, vehicles
from pfnc_tasks.parsing import roles
from pfnc_tasks.parsing.timestamp_text import is_date

LAYOUTS: dict[Layout, Callable[[Survey], ColumnMap | None]] = {
    "slot-columns": slot_columns.recognise,
    "vehicles": vehicles.recognise,
    "detector-columns": detector_columns.recognise,
    "long": long.recognise,
}
"""In the order in which they are tried. The last takes any file."""


def map_columns(survey: Survey, id_by_name: str) -> ColumnMap:
    """`id_by_name` names the detector of a file that does not."""
    _refuse_uncalculated(survey)
    tried = [LAYOUTS[survey.hints.layout]] if survey.hints.layout else LAYOUTS.values()
    mapping = with_site(survey, next(filter(None, (recognise(survey) for recognise in tried))), id_by_name)
    if not (survey.hints.layout or mapping.counts_rows) and vehicles.arrive_at_random(survey, mapping.ids):
        warning = "Its times are irregular. If each row is one vehicle, it needs --layout vehicles."
        mapping = replace(mapping, warnings=(*mapping.warnings, warning))
    used = mapping.used()
    others = (c for c in survey.free if c not in used and not (survey.stats.is_blank[c] and survey.is_unheaded(c)))
    return replace(mapping, left_out={c: mapping.left_out.get(c) or _why_left_out(survey, c) for c in others})


def _why_left_out(survey: Survey, column: int) -> str:
    if column in survey.classes.parts:
        return f"classes that add up to {survey.headers[survey.classes.parts[column]]!r}; see --measure"
    if survey.stats.is_blank[column]:
        return "empty"
    if not survey.stats.is_text[column]:
        return survey.why_no_readings(column) or "not known to be a measure; see --measure"
    first = survey.words(column)[0]
    if first == NO_RESULT:
        return "formulas with no stored result"
    return "another date or time" if is_date(first) else "text that is not needed to tell detectors apart"


def _refuse_uncalculated(survey: Survey) -> None:
    for column in survey.free:
        header = survey.headers[column]
        if survey.stats.is_text[column] and not roles.is_total(header) and NO_RESULT in survey.words(column):
            raise DataError(
                f"Column {header!r} has formulas with no stored result. Open the workbook in a spreadsheet program "
                "and save it, which calculates them."
            )
