"""Have drivers give a value that Python cannot hold as text, so that it costs its own row and not the whole query."""

from typing import Any

import sqlalchemy as sa


def be_lenient(connection: sa.Connection) -> None:
    driver: Any = connection.connection.driver_connection
    if connection.dialect.driver == "pysqlite":
        driver.text_factory = decoded
    elif connection.dialect.driver == "psycopg":
        _keep_odd_times(driver)


def decoded(text: bytes) -> str:
    """SQLite stores whatever bytes it is given. Escapes keep names apart that differ only in those."""
    return text.decode(errors="backslashreplace")


def _keep_odd_times(driver: Any) -> None:
    """PostgreSQL has 'infinity', years beyond 9999 and the time 24:00."""
    import psycopg
    from psycopg.adapt import Loader
    from psycopg.pq import Format

    class Lenient(Loader):
        def __init__(self, oid: int, context: Any = None) -> None:
            super().__init__(oid, context)
            strict: Any = psycopg.adapters.get_loader(oid, Format.TEXT)
            self._strict = strict(oid, context)

        def load(self, data: Any) -> Any:
            try:
                return self._strict.load(data)
            except psycopg.DataError:
                return bytes(data).decode()

    for name in ("date", "time", "timestamp", "timestamptz"):
        driver.adapters.register_loader(name, Lenient)
