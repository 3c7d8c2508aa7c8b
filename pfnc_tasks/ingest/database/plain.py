"""Read through SQLAlchemy, which works with any database."""

from collections.abc import Generator, Sequence
from datetime import UTC, datetime
from typing import Any

import pyarrow as pa
import sqlalchemy as sa

from pfnc_tasks.config import Source
from pfnc_tasks.ingest.database.engine import connect
from pfnc_tasks.ingest.database.watchdog import OnTimeout, canceller
from pfnc_tasks.parsing.arrow_columns import to_array

_BATCH_ROWS = 50_000


def read_plain(
    source: Source, statement: sa.Select[Any], in_utc: bool, on_timeout: OnTimeout
) -> Generator[list[pa.Array]]:
    with connect(source.url) as connection:
        on_timeout(canceller(connection))
        driver = connection.connection.driver_connection
        try:
            for rows in connection.execution_options(yield_per=_BATCH_ROWS).execute(statement).partitions():
                yield [to_array(_zoned(values) if in_utc else values) for values in zip(*rows, strict=True)]
        except BaseException:
            # PyMySQL would fetch every remaining row before it closes, even from a connection that is lost.
            result: Any = getattr(driver, "_result", None)
            if getattr(result, "unbuffered_active", False):
                result.unbuffered_active = False
                connection.invalidate()
            raise


def _zoned(values: Sequence[Any]) -> Sequence[Any]:
    return [value.replace(tzinfo=UTC) if isinstance(value, datetime) else value for value in values]
