"""Compare the table of detectors with the ids in the source."""

from collections.abc import Iterator, Sequence

from pfnc_tasks.config import Settings
from pfnc_tasks.core.wording import counted, date_ranges, some_of
from pfnc_tasks.detectors.table import respellings
from pfnc_tasks.detectors.table_lines import COLUMNS, table_of
from pfnc_tasks.detectors.table_source import table_rows
from pfnc_tasks.ingest.grid.day import DayIndex
from pfnc_tasks.onboarding.check.findings import Finding, fact, warning

_MOST_IDS = 50


def check_table(settings: Settings, days: Sequence[DayIndex]) -> Iterator[Finding]:
    if (rows := table_rows(settings)) is None:
        return
    table = table_of(rows)
    used = ", ".join(name for name in COLUMNS if name in rows.header)
    yield fact(f"Detectors: {counted(len(table.detectors), 'id')} in {rows.origin}, with the columns {used}")
    if ignored := [name for name in rows.header if name and name not in COLUMNS]:
        yield fact(f"  ignored columns: {some_of(ignored, 20)}")
    first_rows = {name: day.date for day in reversed(days) for name in day.detectors.tolist()}
    table, last, dates = table.dated(first_rows), days[-1], date_ranges(day.date for day in days)
    in_service = {name for name in table.detectors if table.stay(name, last.date).place}
    lists = {
        f"In service in the table, but with no row in the source on {dates}": in_service - set(first_rows),
        "In the source, but not in the table": set(first_rows) - set(table.detectors),
        f"Out of service in the table, but with rows on {last.date}": {*last.detectors}
        & {*table.detectors} - in_service,
    }
    for problem, names in lists.items():
        if names:
            yield warning(f"{problem} ({len(names):,}): {some_of(map(repr, sorted(names)), _MOST_IDS)}.")
    if respelled := respellings(table.detectors, first_rows):
        pairs = some_of(f"{listed!r} for {reported!r}" for listed, reported in respelled.items())
        yield warning(f"The table seems to have {pairs}. Save its ids as text, exactly as the source has them.")
