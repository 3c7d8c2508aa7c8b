"""Read a span of days from the source, by the fastest way that it allows."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from datetime import date
from typing import TypeVar

import pyarrow as pa

from pfnc_tasks.config import Settings
from pfnc_tasks.ingest.database.arrow import (
    MixedColumnError,
    NeedsPlainReadError,
    arrow_dialect,
    read_postgresql,
    read_sqlite,
)
from pfnc_tasks.ingest.database.engine import parse_url, sqlite_file
from pfnc_tasks.ingest.database.plain import read_plain
from pfnc_tasks.ingest.database.probe import SourceSchema, probe
from pfnc_tasks.ingest.database.sqlite_lock import sqlite_lock
from pfnc_tasks.ingest.database.statement import select_days
from pfnc_tasks.ingest.database.timestamp_types import TimestampType
from pfnc_tasks.ingest.database.watchdog import OnTimeout, ask, watched
from pfnc_tasks.ingest.grid.columns import Batch, identifier_columns

T = TypeVar("T")


def read_days(settings: Settings, first: date, last: date, consume: Callable[[Iterator[Batch]], T]) -> T:
    """Hand `consume` the rows within reach of the days. It may be called a second time, to start afresh."""
    with sqlite_lock(sqlite_file(parse_url(settings.source.url)), "python"):
        probed = ask(settings.source, lambda connection: probe(connection, settings, first, last))
    try:
        with closing(_batches(settings, probed, first, last)) as batches:
            return consume(batches)
    except MixedColumnError:
        with closing(_batches(settings, probed, first, last, as_text=True)) as batches:
            return consume(batches)
    except NeedsPlainReadError:
        with closing(_batches(settings, probed, first, last, use_arrow=False)) as batches:
            return consume(batches)


def _batches(
    settings: Settings, probed: SourceSchema, first: date, last: date, *, as_text: bool = False, use_arrow: bool = True
) -> Generator[Batch]:
    source = settings.source
    url = parse_url(source.url)
    dialect = arrow_dialect(url) if use_arrow else None
    identifiers = len(identifier_columns(settings))
    if dialect == "sqlite":
        # A column with text in its sample may hold floats further on, which only as_text keeps exact.
        as_text |= any(not probed.types[name] <= {int, float} for name in probed.columns[-len(settings.measures) :])
    statement = select_days(settings, probed, url.get_backend_name(), first, last, as_text=as_text)

    def produce(on_timeout: OnTimeout) -> Generator[list[pa.Array]]:
        if dialect == "sqlite":
            times = [probed.time_type is not TimestampType.EPOCH] * len(source.timestamp)
            is_text = [True] * identifiers + times + [False] * len(settings.measures) + [True] * len(probed.quality)
            return read_sqlite(source, statement, [text or as_text for text in is_text])
        if dialect == "postgresql":
            return read_postgresql(source, statement, on_timeout)
        return read_plain(source, statement, probed.time_type is TimestampType.UTC, on_timeout)

    with sqlite_lock(sqlite_file(url), "adbc"), closing(watched(produce, source.timeout)) as produced:
        for arrays in produced:
            if len(arrays[0]):
                yield Batch.of(arrays, settings, probed.quality)
