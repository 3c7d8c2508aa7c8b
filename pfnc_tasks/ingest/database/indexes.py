"""Whether the database can find a day's rows without reading the whole table."""

import warnings
from collections.abc import Sequence

import sqlalchemy as sa

from pfnc_tasks.config import Settings
from pfnc_tasks.ingest.database.probe import SourceSchema, time_columns
from pfnc_tasks.ingest.database.timestamp_types import TimestampType


def is_indexed(connection: sa.Connection, settings: Settings, probed: SourceSchema) -> bool | None:
    """Whether an index starts with the time column. None for a view or a query, where there is no telling."""
    if probed.table is None:
        return None
    schema, table = probed.table
    inspector = sa.inspect(connection)
    if table not in inspector.get_table_names(schema):
        return None
    with warnings.catch_warnings(action="ignore", category=sa.exc.SAWarning):  # of indexes on expressions
        keys: list[Sequence[str | None]] = [
            inspector.get_pk_constraint(table, schema)["constrained_columns"],
            *(index["column_names"] for index in inspector.get_indexes(table, schema)),
            *(unique["column_names"] for unique in inspector.get_unique_constraints(table, schema)),
        ]
    return any(key[:1] == [time_columns(settings, probed)[0]] for key in keys)


def defeats_index(settings: Settings, probed: SourceSchema) -> bool:
    """Epochs stored as text are compared as numbers, which is not the order of an index on them."""
    return probed.time_type is TimestampType.EPOCH and str in probed.types[time_columns(settings, probed)[0]]
