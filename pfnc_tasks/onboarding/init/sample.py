"""A few thousand rows of a table that nothing is known of yet."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import sqlalchemy as sa

from pfnc_tasks.core.wording import some_of
from pfnc_tasks.errors import ConfigError
from pfnc_tasks.ingest.database.relation import column, find_table, stored_name, table_clause, untyped

Table = tuple[str | None, str]

_SYSTEM_SCHEMAS = ("information_schema", "pg_catalog")
_MOST_TABLES = 200


def candidate_tables(connection: sa.Connection, name: str | None) -> list[Table]:
    """The named table, or else every table and view in the database."""
    if name:
        return [find_table(connection, name)]
    inspector = sa.inspect(connection)
    schemas: list[str | None] = [None]
    if connection.dialect.name == "postgresql":  # MySQL's other schemas are other databases
        schemas += sorted(set(inspector.get_schema_names()) - {inspector.default_schema_name, *_SYSTEM_SCHEMAS})
    tables = [
        (schema, stored_name(connection.dialect, table))
        for schema in schemas
        for table in (*inspector.get_table_names(schema), *inspector.get_view_names(schema))
    ]
    if not tables:
        raise ConfigError("The database has no tables. Check the URL, or put readings there with `pfnc load FILE`.")
    if len(tables) > _MOST_TABLES:
        raise ConfigError(f"The database has many tables: {some_of(map(table_name, tables))}. Name one with --table.")
    return tables


def table_name(table: Table) -> str:
    return ".".join(filter(None, table))


def some_rows(
    connection: sa.Connection, table: Table, most: int, equal: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """The first rows that the database finds, with each value as its driver gives it."""
    conditions = (column(name) == untyped(value) for name, value in (equal or {}).items())
    select: sa.Select[Any] = sa.select(sa.literal_column("*")).select_from(table_clause(*table))
    result = connection.execute(select.where(*conditions).limit(most))
    names = [stored_name(connection.dialect, name) for name in result.keys()]  # noqa: SIM118 (a result is no dict)
    return pd.DataFrame([tuple(map(_hashable, row)) for row in result], columns=names, dtype=object)


def middle_row(rows: pd.DataFrame, names: Sequence[str]) -> dict[str, Any]:
    """These columns of a row that has them all. The first rows of a table are often tests."""
    whole = rows[list(names)].dropna()
    return {name: whole[name].iloc[len(whole) // 2] for name in names} if len(whole) else {}


def _hashable(value: object) -> object:
    return str(value) if isinstance(value, list | dict | set) else value
