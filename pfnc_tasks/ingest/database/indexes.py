"""Whether the database can find a day's rows without reading the whole table."""

import warnings
from collections.abc import Sequence

import sqlalchemy as sa

from pfnc_tasks.config import Settings
from pfnc_tasks.ingest.database.forms import Form
from pfnc_tasks.ingest.database.probe import Shape, time_columns


def is_indexed(connection: sa.Connection, settings: Settings, shape: Shape) -> bool | None:
    """Whether an index starts with the time column. None for a view or a query, where there is no telling."""
    if shape.table is None:
        return None
    schema, table = shape.table
    inspector = sa.inspect(connection)
    if table not in inspector.get_table_names(schema):
        return None
    with warnings.catch_warnings(action="ignore", category=sa.exc.SAWarning):  # of indexes on expressions
        keys: list[Sequence[str | None]] = [
            inspector.get_pk_constraint(table, schema)["constrained_columns"],
            *(index["column_names"] for index in inspector.get_indexes(table, schema)),
            *(unique["column_names"] for unique in inspector.get_unique_constraints(table, schema)),
        ]
    return any(key[:1] == [time_columns(settings, shape)[0]] for key in keys)


def defeats_index(settings: Settings, shape: Shape) -> bool:
    """Epochs stored as text are compared as numbers, which is not the order of an index on them."""
    return shape.form is Form.EPOCH and str in shape.types[time_columns(settings, shape)[0]]
