"""Read the table of detectors from its file, or from the source database."""

import sqlalchemy as sa

from pfnc_tasks.config import Settings, limits
from pfnc_tasks.detectors.sheet import Rows, cell_text, header_of, read_rows, refuse_long
from pfnc_tasks.detectors.table import DetectorTable
from pfnc_tasks.detectors.table_lines import table_of
from pfnc_tasks.ingest.database.engine import parse_url, sqlite_file
from pfnc_tasks.ingest.database.relation import find_table, operator_sql, table_clause
from pfnc_tasks.ingest.database.sqlite_lock import sqlite_lock
from pfnc_tasks.ingest.database.watchdog import ask


def read_table(settings: Settings) -> DetectorTable:
    """Empty if the settings name none."""
    rows = table_rows(settings)
    return DetectorTable() if rows is None else table_of(rows)


def table_rows(settings: Settings) -> Rows | None:
    where = settings.detectors

    def select(connection: sa.Connection) -> Rows:
        if where.table:
            table = table_clause(*find_table(connection, where.table))
            result = connection.execute(sa.select(sa.text("*")).select_from(table))
        else:
            result = connection.execute(operator_sql(settings.source, where.query or ""))
        header = header_of(result.keys())
        origin = f"the table {where.table}" if where.table else "detectors.query"
        refuse_long(len(rows := result.fetchmany(limits.MAX_TABLE_LINES + 1)), origin)
        return Rows(origin, header, [(number, list(map(cell_text, row))) for number, row in enumerate(rows, 1)], "Row")

    if where.file:
        return read_rows(where.file)
    if where.table is None and where.query is None:
        return None
    with sqlite_lock(sqlite_file(parse_url(settings.source.url)), "python"):
        return ask(settings.source, select)
