"""Test everything that a night needs, and change nothing that is there."""

import os
import uuid
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import sqlalchemy as sa

from pfnc_tasks.config import Settings
from pfnc_tasks.config.redaction import redacted
from pfnc_tasks.core.wording import counted, date_ranges
from pfnc_tasks.detectors.overrides import read_overrides
from pfnc_tasks.detectors.standing import in_force
from pfnc_tasks.detectors.table_source import read_table
from pfnc_tasks.errors import ConfigError, PfncError
from pfnc_tasks.ingest.database.engine import connect, parse_url, sqlite_file
from pfnc_tasks.ingest.database.relation import find_table, split_table_name, table_clause
from pfnc_tasks.onboarding.check.findings import Finding, fact
from pfnc_tasks.onboarding.check.history_check import check_history
from pfnc_tasks.onboarding.check.source_check import check_source
from pfnc_tasks.onboarding.sites.advice import SitesFile
from pfnc_tasks.report.health.tallies import HEALTH
from pfnc_tasks.warehouse.decisions import read_ledger
from pfnc_tasks.warehouse.mirror import refuse_foreign
from pfnc_tasks.warehouse.schema import SCHEMA
from pfnc_tasks.warehouse.storage.folder import Folder
from pfnc_tasks.warehouse.store import Store
from pfnc_tasks.warehouse.superseded import SUPERSEDED


def run_checks(settings: Settings, sites_file: SitesFile | None = None) -> Iterator[Finding]:
    """Each finding as soon as it is made. An error in one part does not keep the others from being tested."""
    said = set()
    for check in (_overrides, partial(check_source, sites_file=sites_file), _warehouse, _database):
        try:
            yield from check(settings)
        except PfncError as error:
            if str(error) not in said:  # the history needs the source, so both may meet one error
                yield Finding("error", str(error))
            said.add(str(error))


def _overrides(settings: Settings) -> Iterator[Finding]:
    if settings.overrides:
        overrides = read_overrides(settings.overrides, settings)
        if any(one.site or one.road for one in overrides):
            in_force(settings, read_table(settings), ())
        yield fact(f"Overrides: {counted(len(overrides), 'line')} in {settings.overrides}")


def _warehouse(settings: Settings) -> Iterator[Finding]:
    store = Store.of(settings)
    store.check_writable()
    days = store.versions()
    store.check_writable(store.root / SUPERSEDED)
    if store.root.local:  # there, each folder has rights of its own, and a night may replace these days
        for day in list(days)[-settings.lookback_days :]:
            store.check_writable(Folder.at(Path(str(store.file(day).local)).parent))
    if settings.warehouse.health_page:
        store.check_writable(store.root / HEALTH)
    yield fact(f"Warehouse: {store.root} can be written, and holds {date_ranges(days) or 'no day yet'}")
    yield from check_history(settings)
    if standing := read_ledger(store).standing:
        yield fact(f"Decisions: {len(standing):,} in force")


def _database(settings: Settings) -> Iterator[Finding]:
    url, name = settings.warehouse.database, settings.warehouse.table
    if url is None or name is None:
        return
    if (file := sqlite_file(parse_url(url))) and not file.exists():
        if not (file.parent.is_dir() and os.access(file.parent, os.W_OK)):
            raise ConfigError(f"Cannot create {file}. Check warehouse.database, and that its folder can be written.")
    else:
        with connect(url, "write to") as connection:
            _try_writing(connection, name)
    yield fact(f"Warehouse database: table {name} in {redacted(url.get_secret_value())} can be written")


def _try_writing(connection: sa.Connection, name: str) -> None:
    schema, table = split_table_name(connection, name)
    inspector = sa.inspect(connection)
    if not inspector.has_table(table, schema):
        # MySQL cannot roll back a CREATE, so the table has a name of its own, and is dropped.
        sample = sa.Table(f"pfnc_{uuid.uuid4().hex}", sa.MetaData(schema=schema), sa.Column("sample", sa.Integer))
        sample.create(connection)
        sample.drop(connection)
        connection.commit()
        return
    refuse_foreign(connection, schema, table, (*SCHEMA.names, "date"))
    connection.execute(table_clause(*find_table(connection, name)).delete().where(sa.false()))
    connection.rollback()
