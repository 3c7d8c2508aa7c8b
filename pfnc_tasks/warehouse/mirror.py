"""Keep a database table in step with the Parquet files, which are the record.

A second table, NAME_days, says which version of each day's file the first one holds. Both change in one transaction,
so whatever a failure leaves undone shows as a difference, and the next run makes it up. A third, NAME_down, has the
detectors that a day lists as `filtered_out`, and a fourth, NAME_editions, has each day's edition.
"""

import io
import logging
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date
from typing import Any

import pyarrow as pa
import pyarrow.csv
import sqlalchemy as sa
from sqlalchemy.dialects import mysql

from pfnc_tasks.config import Settings
from pfnc_tasks.errors import ConfigError
from pfnc_tasks.ingest.database.engine import COLUMN_STORES, MYSQL, connect
from pfnc_tasks.ingest.database.failures import translated
from pfnc_tasks.ingest.database.relation import split_table_name
from pfnc_tasks.warehouse.provenance import Provenance
from pfnc_tasks.warehouse.schema import SCHEMA
from pfnc_tasks.warehouse.store import DamagedDayError, Store

_BATCH_ROWS = 50_000
_OWNER_ROW = date(1899, 12, 31)  # before any day that can be cleaned. Its "version" names the table's warehouse.
_DOING = "copy the published days to"
_LONGEST_TEXT = 1000  # where unbounded text cannot be compared or grouped
_TEXT = (
    sa.Text()
    # MariaDB's default collation would take detectors "a" and "A" for one.
    .with_variant(mysql.TEXT(charset="utf8mb4", collation="utf8mb4_bin"), *MYSQL)
    .with_variant(sa.Unicode(_LONGEST_TEXT), "oracle", "mssql")
)
_TYPES: dict[Any, sa.types.TypeEngine[Any]] = {
    pa.string(): _TEXT,
    pa.timestamp("us", "UTC"): sa.DateTime(timezone=True).with_variant(
        sa.TIMESTAMP(timezone=True), "oracle", "bigquery"
    ),
    pa.float64(): sa.Double(),
    pa.float32(): sa.Float(24).with_variant(sa.Float(), "oracle", "snowflake", "duckdb"),
}


def mirror(settings: Settings) -> list[date]:
    """Copy each day that the database lacks, or holds an older version of. Returns those days."""
    url, name = settings.warehouse.database, settings.warehouse.table
    if url is None or name is None:
        return []
    store = Store.of(settings)
    versions = store.versions()
    if not versions:
        return []
    with connect(url, _DOING, create=True) as connection:
        readings, ledger, down, editions = _tables(connection, name)
        held = {row.date: row.version for row in connection.execute(sa.select(ledger))}
        noted = set(versions if editions is None else connection.scalars(sa.select(editions.c.date)))
        connection.commit()
        _claim(connection, ledger, str(store.root), held, versions)
        behind = [day for day in reversed(versions) if held.get(day) != versions[day]]
        for day in behind:
            if day not in held:
                with suppress(sa.exc.IntegrityError), connection.begin():  # unless another run has just added it
                    connection.execute(ledger.insert().values(date=day, version=""))
            with connection.begin():
                # This locks the day. The file is opened after it, so the run that commits last has the newest.
                connection.execute(ledger.update().where(ledger.c.date == day).values(version=versions[day]))
                connection.execute(readings.delete().where(readings.c.date == day))
                connection.execute(down.delete().where(down.c.date == day))
                provenance = _footer(store, day)
                if provenance and (rows := _down_rows(provenance)):
                    connection.execute(down.insert(), rows)
                _note_edition(connection, editions, day, provenance)
                with store.reading(day) as parquet, translated(url, _DOING):
                    for batch in parquet.iter_batches(_BATCH_ROWS, columns=SCHEMA.names) if parquet else ():
                        _insert(connection, readings, batch.append_column("date", pa.repeat(day, len(batch))))
        for day in sorted(versions.keys() - noted - {*behind}):  # an earlier release copied them
            with connection.begin():
                connection.execute(ledger.update().where(ledger.c.date == day).values(version=ledger.c.version))
                _note_edition(connection, editions, day, _footer(store, day))
    return sorted(behind)


def _footer(store: Store, day: date) -> Provenance | None:
    with suppress(DamagedDayError):  # its cells are still copied, if they can be read
        return store.provenance(day)
    return None


def _down_rows(provenance: Provenance) -> list[dict[str, object]]:
    return [
        {
            "detector_id": name,
            "date": provenance.date,
            "measure": measure,
            "slots": sum(cells.statuses.values()) // provenance.detectors,
        }
        for name in provenance.filtered_out
        for measure, cells in provenance.measures.items()
    ]


def _note_edition(connection: sa.Connection, editions: sa.Table | None, day: date, footer: Provenance | None) -> None:
    if editions is None:
        return
    connection.execute(editions.delete().where(editions.c.date == day))
    if footer:
        last_seen = footer.last_seen or footer.window_end
        connection.execute(editions.insert().values(date=day, edition=footer.edition, last_seen=last_seen))


def _claim(
    connection: sa.Connection, ledger: sa.Table, warehouse: str, held: Mapping[date, str], versions: Mapping[date, str]
) -> None:
    """Days are replaced whole, so two warehouses that shared a table would delete each other's rows."""
    owner, days = held.get(_OWNER_ROW), set(held) - {_OWNER_ROW}
    # If most of the days came from these very files, it is the same warehouse under another path.
    same_files = 2 * sum(versions.get(day) == held[day] for day in days) > len(days)
    if owner is None:
        with suppress(sa.exc.IntegrityError), connection.begin():  # unless another run has just claimed it
            connection.execute(ledger.insert().values(date=_OWNER_ROW, version=warehouse))
    with connection.begin():
        if same_files and owner != warehouse:
            connection.execute(ledger.update().where(ledger.c.date == _OWNER_ROW).values(version=warehouse))
        owner = connection.scalar(sa.select(ledger.c.version).where(ledger.c.date == _OWNER_ROW))
    if owner != warehouse:
        raise ConfigError(
            f"The table {ledger.name.removesuffix('_days')!r} holds the days of another warehouse, {owner}, and was "
            "left alone. Give each configuration its own warehouse.table. If this is the same warehouse in a new "
            f"place, delete the row dated {_OWNER_ROW} from {ledger.name!r}."
        )


def table_definitions(schema: str | None, table: str, dialect: str) -> tuple[sa.Table, sa.Table, sa.Table, sa.Table]:
    """The readings, the ledger of their days, the detectors that are down and have no readings, and the editions."""
    metadata = sa.MetaData(schema=schema)
    columns = (sa.Column(field.name, _TYPES[field.type], nullable=field.nullable) for field in SCHEMA)
    day = sa.Column("date", sa.Date, nullable=False, index=dialect not in COLUMN_STORES)
    versions = sa.Column("date", sa.Date, primary_key=True), sa.Column("version", _TEXT)
    down: dict[str, sa.types.TypeEngine[Any]] = {
        "detector_id": _TEXT,
        "date": sa.Date(),
        "measure": _TEXT,
        "slots": sa.Integer(),
    }
    return (
        sa.Table(table, metadata, *columns, day),
        sa.Table(f"{table}_days", metadata, *versions),
        sa.Table(f"{table}_down", metadata, *(sa.Column(name, kind) for name, kind in down.items())),
        sa.Table(
            f"{table}_editions",
            metadata,
            sa.Column("date", sa.Date, primary_key=True),
            sa.Column("edition", _TEXT),
            sa.Column("last_seen", sa.Date),
        ),
    )


def _tables(connection: sa.Connection, name: str) -> tuple[sa.Table, sa.Table, sa.Table, sa.Table | None]:
    """The last is None if it cannot be created. An earlier release did not need it, so its user may lack the right."""
    schema, table = split_table_name(connection, name)
    readings, ledger, down, editions = table_definitions(schema, table, connection.dialect.name)
    for wanted in (readings, ledger, down, editions):
        if sa.inspect(connection).has_table(wanted.name, schema):
            refuse_foreign(connection, schema, wanted.name, wanted.columns.keys())
    is_new = not sa.inspect(connection).has_table(table, schema)
    for wanted in (ledger, down, readings):
        _create(connection, wanted)
        if is_new and wanted is ledger:  # the table was dropped, so it holds none of the days on record
            connection.execute(ledger.delete())
        connection.commit()
    try:
        _create(connection, editions)
    except sa.exc.DBAPIError:
        connection.rollback()
        logging.getLogger("pfnc").warning(
            "Could not create the table %r, so the copy does not say which days are final. Let its user create it.",
            editions.name,
        )
        return readings, ledger, down, None
    connection.commit()
    return readings, ledger, down, editions


def _create(connection: sa.Connection, table: sa.Table) -> None:
    try:
        table.create(connection, checkfirst=True)
    except sa.exc.DBAPIError:
        connection.rollback()
        if not sa.inspect(connection).has_table(table.name, table.schema):  # else another run got there first
            raise


def refuse_foreign(connection: sa.Connection, schema: str | None, table: str, columns: Iterable[str]) -> None:
    """Rows are deleted from these tables, so they must be pfnc's own."""
    present = {column["name"] for column in sa.inspect(connection).get_columns(table, schema)}
    if absent := [column for column in columns if column not in present]:
        raise ConfigError(
            f"The table {table!r} exists, but has no column {absent[0]!r}, so it is not pfnc's and was left "
            "alone. Give warehouse.table a new name."
        )


def _insert(connection: sa.Connection, table: sa.Table, batch: pa.RecordBatch) -> None:
    if connection.dialect.driver != "psycopg":
        connection.execute(table.insert(), batch.to_pylist())
        return
    from psycopg import Error, sql

    text = io.BytesIO()
    pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=False))
    copy = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT csv, ENCODING 'UTF8')").format(
        sql.Identifier(*filter(None, (table.schema, table.name))),
        sql.SQL(", ").join(map(sql.Identifier, batch.schema.names)),
    )
    driver: Any = connection.connection.driver_connection
    try:
        with driver.cursor() as cursor, cursor.copy(copy) as stream:
            stream.write(text.getvalue())
    except Error as error:
        raise sa.exc.DBAPIError.instance(None, None, error, Error) from None
