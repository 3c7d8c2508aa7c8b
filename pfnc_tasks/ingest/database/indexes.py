"""Whether the database can find a day's rows without reading the whole table."""

import warnings
from collections.abc import Sequence
from contextlib import suppress

import sqlalchemy as sa

from pfnc_tasks.config import Settings
from pfnc_tasks.ingest.database.engine import COLUMN_STORES
from pfnc_tasks.ingest.database.probe import SourceSchema, time_columns
from pfnc_tasks.ingest.database.relation import stored_name
from pfnc_tasks.ingest.database.timestamp_types import TimestampType


def is_indexed(connection: sa.Connection, settings: Settings, probed: SourceSchema) -> bool | None:
    """Whether an index starts with the time column. None for a view or a query, or where none is needed."""
    if probed.table is None or connection.dialect.name in COLUMN_STORES:
        return None
    schema, table = probed.table
    inspector = sa.inspect(connection)
    if table not in [stored_name(connection.dialect, name) for name in inspector.get_table_names(schema)]:
        return None
    with warnings.catch_warnings(action="ignore", category=sa.exc.SAWarning):  # of indexes on expressions
        keys: list[Sequence[str | None]] = [
            inspector.get_pk_constraint(table, schema)["constrained_columns"],
            *(index["column_names"] for index in inspector.get_indexes(table, schema)),
        ]
        with suppress(NotImplementedError):  # SQL Server lists these among its indexes
            keys += [unique["column_names"] for unique in inspector.get_unique_constraints(table, schema)]
    firsts = [stored_name(connection.dialect, key[0]) for key in keys if key and key[0]]
    return time_columns(settings, probed)[0] in firsts


def defeats_index(settings: Settings, probed: SourceSchema) -> bool:
    """Epochs stored as text are compared as numbers, which is not the order of an index on them."""
    return probed.time_type is TimestampType.EPOCH and str in probed.types[time_columns(settings, probed)[0]]
