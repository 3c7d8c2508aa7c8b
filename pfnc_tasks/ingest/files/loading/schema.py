"""Make the source table ready for a file: create it, or add the columns that it lacks."""

import re
import zlib
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import mysql

from pfnc_tasks.config import Settings
from pfnc_tasks.errors import ConfigError, TransientError
from pfnc_tasks.ingest.database.engine import MYSQL
from pfnc_tasks.ingest.database.relation import find_table, match_name, quoted, split_table_name
from pfnc_tasks.ingest.files.loading.matching import TableMatch

SqlType = sa.types.TypeEngine[Any]

_LABEL = sa.Text().with_variant(mysql.TEXT(charset="utf8mb4", collation="utf8mb4_bin"), *MYSQL)
_TIME = sa.DateTime().with_variant(mysql.DATETIME(fsp=3), *MYSQL)


def lock_table(connection: sa.Connection, settings: Settings) -> None:
    """Two loads at once would each find the other's rows absent. The turn lasts until the connection is closed."""
    dialect, seconds = connection.dialect.name, int(settings.source.timeout.total_seconds())
    key = zlib.crc32(f"pfnc load {connection.engine.url.database} {settings.source.table}".lower().encode())
    if dialect == "sqlite":
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {1000 * seconds}")
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    elif dialect == "postgresql":
        connection.exec_driver_sql(f"SET lock_timeout = {1000 * seconds}")
        connection.execute(sa.select(sa.func.pg_advisory_lock(sa.cast(key, sa.BigInteger))))
    elif dialect in MYSQL and not connection.scalar(sa.select(sa.func.get_lock(f"pfnc_{key}", seconds))):
        raise TransientError("Another load is still writing to the table. Try again when it has ended.")


def prepared(connection: sa.Connection, settings: Settings, match: TableMatch) -> sa.Table:
    """The table, as the database describes it."""
    source = settings.source
    keys = [*source.detector, *filter(None, [source.lane])]
    wanted: dict[str, SqlType] = {**dict.fromkeys(keys, _LABEL), source.timestamp[0]: _TIME}
    wanted |= dict.fromkeys(settings.measures, sa.Double())
    for place, name in list(enumerate(match.label_columns))[len(keys) :]:
        numeric = all(re.fullmatch(r"(-?(0|[1-9]\d{0,14})(\.\d+)?)?", labels[place]) for labels in match.labels)
        wanted[name] = sa.Double() if numeric and name != source.group else _LABEL
    if source.group and source.group.casefold() not in map(str.casefold, wanted):
        wanted[source.group] = _LABEL
    table = _existing(connection, str(source.table)) or _created(connection, settings, wanted)
    schema, name = table
    present = [column["name"] for column in sa.inspect(connection).get_columns(name, schema)]
    for key in (*source.detector, *source.timestamp):
        match_name(key, present, f"The table {name!r} has no column")
    for column, kind in wanted.items():
        if column.casefold() not in map(str.casefold, present):
            _add_column(connection, sa.Table(name, sa.MetaData(schema), sa.Column(quoted(column), kind)))
    return sa.Table(name, sa.MetaData(schema), autoload_with=connection, resolve_fks=False)


def _existing(connection: sa.Connection, wanted: str) -> tuple[str | None, str] | None:
    try:
        schema, name = find_table(connection, wanted)
    except ConfigError:
        return None
    inspector = sa.inspect(connection)
    if name in inspector.get_view_names(schema):
        raise ConfigError(f"The source {wanted!r} is a view. Load with a --config whose source is the table behind it.")
    if connection.dialect.name in MYSQL:
        engine = inspector.get_table_options(name, schema).get(f"{connection.dialect.name}_engine")
        if engine in ("MyISAM", "Aria", "MEMORY", "CSV"):
            raise ConfigError(f"The table {wanted!r} is {engine}, which cannot undo half a load. Convert it to InnoDB.")
    return schema, name


def _created(connection: sa.Connection, settings: Settings, wanted: dict[str, SqlType]) -> tuple[str | None, str]:
    schema, name = split_table_name(connection, str(settings.source.table))
    time = settings.source.timestamp[0]
    columns = (sa.Column(quoted(column), kind, index=column == time) for column, kind in wanted.items())
    sa.Table(name, sa.MetaData(schema), *columns).create(connection)
    return schema, name


def _add_column(connection: sa.Connection, table: sa.Table) -> None:
    name = connection.dialect.identifier_preparer.format_table(table)
    column = sa.schema.CreateColumn(table.columns[0]).compile(dialect=connection.dialect)
    connection.exec_driver_sql(f"ALTER TABLE {name} ADD COLUMN {column}", ())
