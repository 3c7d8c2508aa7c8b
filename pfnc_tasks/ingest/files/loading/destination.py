"""Read and write the source table's rows as readings, in whatever form it keeps its times."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Literal

import numpy as np
import sqlalchemy as sa

from pfnc_tasks.config import Settings
from pfnc_tasks.core.arrays import Floats, Ints, Records
from pfnc_tasks.ingest.database.engine import MYSQL
from pfnc_tasks.ingest.database.relation import Untyped, match_name, table_clause
from pfnc_tasks.ingest.database.timestamp_types import TimestampType, timestamp_type
from pfnc_tasks.ingest.files.loading.matching import TableMatch
from pfnc_tasks.ingest.files.loading.schema import prepared
from pfnc_tasks.ingest.files.staging import reading_type
from pfnc_tasks.parsing.arrow_columns import to_array
from pfnc_tasks.parsing.clocks import DAY_MS
from pfnc_tasks.parsing.numbers import to_numbers
from pfnc_tasks.parsing.timestamps import SECONDS_BELOW, to_times

Storage = Literal["clock", "offset", "seconds", "milliseconds"]

_BATCH_ROWS = 50_000  # a few tens of MB as Python objects
_MOST_LISTED = 500  # ids in one IN list, well within every database's limit on parameters


class Destination:
    def __init__(self, connection: sa.Connection, settings: Settings, match: TableMatch) -> None:
        self._connection, source = connection, settings.source
        described = prepared(connection, settings, match)
        wanted = (*match.label_columns, source.timestamp[0], *match.measures)
        columns = [described.c[match_name(name, described.c.keys(), "The table has no column")] for name in wanted]
        self._table = table_clause(described.schema, described.name, [column.name for column in columns])
        self._width, self._keys = len(match.label_columns), len(source.detector) + bool(source.lane)
        self._id, self._time = self._table.c[0], self._table.c[self._width]
        self._storage = self._find_storage(columns[self._width].type)
        is_instant = connection.dialect.name in MYSQL and isinstance(columns[self._width].type, sa.TIMESTAMP)
        own_zone = source.timestamp_zone or ("UTC" if is_instant else settings.timezone)
        self.zone = own_zone if self._storage == "clock" else "UTC"
        """The clock on which readings must be timed."""
        self.closing = source.stamps == "end"
        self.is_exact = self._are_exact([column.type for column in columns])
        """Whether the columns' types are sure to keep what they are given."""
        self._labels = np.array([[cell or None for cell in labels] for labels in match.labels], dtype=object)
        self._dtype = reading_type(len(match.measures))
        self._codes = {self._key(labels): code for code, labels in enumerate(match.labels)}
        self.series = np.array([self._codes[self._key(labels)] for labels in match.labels])
        """For each of the file's series, the one that stands for all that the table cannot tell from it."""

    def detectors(self, most: int, only: str | None = None) -> list[str]:
        text = sa.cast(self._id, sa.Text)
        statement = sa.select(text).where(text.is_not(None) if only is None else text == only)
        return list(self._connection.scalars((statement.distinct() if most > 1 else statement).limit(most)))

    def held(self, readings: Records, *, everyone: bool = False) -> tuple[Records, list[str]]:
        """The table's rows for these readings' series and times, or for all series; and the detector of each series."""
        first, last = int(readings["time"].min()), int(readings["time"].max())
        statement = self._around(first, last)
        ids = set(self._labels[:, 0])
        if len(ids) <= _MOST_LISTED and not everyone:
            statement = statement.where(sa.cast(self._id, sa.Text).in_(ids))
        known, parts = {} if everyone else self._codes, [np.zeros(0, self._dtype)]
        for rows in self._connection.execute(statement.execution_options(yield_per=_BATCH_ROWS)).partitions():
            columns = list(zip(*rows, strict=True))
            labels = list(zip(*columns[: self._width], strict=True))
            keys = {each: self._key(each) for each in set(labels)}
            found = {e: known.setdefault(k, len(known)) if everyone else known.get(k, -1) for e, k in keys.items()}
            part = np.zeros(len(rows), self._dtype)
            part["series"] = [found[each] for each in labels]
            part["time"] = np.nan_to_num(to_times([to_array(columns[self._width])], "UTC").first, nan=first - 1)
            part["values"] = np.array([to_numbers(to_array(cells)).values for cells in columns[self._width + 1 :]]).T
            parts.append(part[(part["series"] >= 0) & (part["time"] >= first) & (part["time"] <= last)])
        return np.concatenate(parts), [str(key[0]) for key in known]

    def fill_kept(self, readings: Records) -> int:
        """Give their kept columns to the rows that hold these readings without them. Returns how many there were."""
        keys, width, columns = self._keys, self._width, list(self._table.c)
        if keys == width:
            return 0
        statement = self._around(int(readings["time"].min()), int(readings["time"].max()))
        rows = self._connection.execute(statement.where(sa.or_(*(c.is_(None) for c in columns[keys:width])))).all()
        if not rows:
            return 0
        wanted: dict[tuple[object, ...], list[tuple[Any, Floats]]] = {}
        for series, time, values in zip(readings["series"], readings["time"].tolist(), readings["values"], strict=True):
            labels = self._labels[series]
            wanted.setdefault((*self._key(labels)[:keys], time), []).append((labels, values))
        cells = list(zip(*rows, strict=True))
        times = to_times([to_array(cells[width])], "UTC").first.tolist()
        numbers = np.array([to_numbers(to_array(column)).values for column in cells[width + 1 :]]).T
        updates: dict[tuple[bool, ...], list[dict[str, Any]]] = {}
        for row, time, held in zip(rows, times, numbers, strict=True):
            own = self._key(row[:width])
            for labels, values in wanted.get((*own[:keys], time), ()):
                new = self._key(labels)
                is_same = ((held == values) | np.isnan(values) | np.isnan(held)).all() and (held == values).any()
                if is_same and new != own and all(old in ("", cell) for old, cell in zip(own, new, strict=True)):
                    change = {f"old_{n}": cell for n, cell in enumerate(row) if cell is not None}
                    change |= {f"new_{n}": labels[n] for n in range(keys, width)}
                    updates.setdefault(tuple(cell is None for cell in row), []).append(change)
                    break
        for nulls, changes in updates.items():
            same = (c.is_(None) if nulls[n] else c == _parameter(f"old_{n}") for n, c in enumerate(columns))
            update = self._table.update().where(*same)
            self._connection.execute(
                update.values({columns[n]: _parameter(f"new_{n}") for n in range(keys, width)}), changes
            )
        return sum(map(len, updates.values()))

    def _around(self, first: int, last: int) -> sa.Select[Any]:
        """The rows between these times, and some beside them."""
        # Text sorts as time only by its date, and an offset can move that by a day.
        start, end = self._stored(np.array([first // DAY_MS - 1, last // DAY_MS + 2]) * DAY_MS)
        if self._connection.dialect.name == "sqlite" and isinstance(start, str):
            start, end = start[:10], end[:10]
        low, high = (sa.bindparam(None, bound, type_=Untyped()) for bound in (start, end))
        return sa.select(self._table).where(self._time >= low, self._time < high)

    def insert(self, readings: Records) -> None:
        for start in range(0, len(readings), _BATCH_ROWS):
            batch = readings[start : start + _BATCH_ROWS]
            numbers = batch["values"].T
            values = numbers.astype(object)
            whole = (numbers % 1 == 0) & (np.abs(numbers) < 2**53)  # an integer column refuses 5.0
            values[whole], values[np.isnan(numbers)] = numbers[whole].astype(np.int64), None
            rows = zip(*self._labels[batch["series"]].T, self._stored(batch["time"]), *values, strict=True)
            self._write(list(rows))

    def _write(self, rows: list[tuple[Any, ...]]) -> None:
        connection, names = self._connection, self._table.c.keys()
        if connection.dialect.driver == "psycopg":
            self._copy(rows)
        elif connection.dialect.name == "sqlite":
            connection.exec_driver_sql(str(self._table.insert().compile(connection)), rows)
        else:
            connection.execute(self._table.insert(), [dict(zip(names, row, strict=True)) for row in rows])

    def _copy(self, rows: list[tuple[Any, ...]]) -> None:
        import psycopg

        preparer = self._connection.dialect.identifier_preparer
        target = f"{preparer.format_table(self._table)} ({', '.join(map(preparer.quote, self._table.c.keys()))})"
        driver: Any = self._connection.connection.driver_connection
        try:
            with driver.cursor() as cursor, cursor.copy(f"COPY {target.replace('%%', '%')} FROM STDIN") as stream:
                for row in rows:
                    stream.write_row(row)
        except psycopg.Error as error:
            raise sa.exc.DBAPIError.instance(None, None, error, psycopg.Error) from None

    def _key(self, labels: Sequence[object]) -> tuple[object, ...]:
        """Ids are compared as text. A kept column may be stored as a number."""
        texts = ["" if cell is None else str(cell).strip() for cell in labels]
        return (*texts[: self._keys], *map(_number_or_text, texts[self._keys :]))

    def _are_exact(self, types: list[sa.types.TypeEngine[Any]]) -> bool:
        time = types[self._width]
        return (
            all(isinstance(kind, sa.Text) for kind in types[: self._keys])
            and all(isinstance(kind, sa.Text | sa.Double) for kind in types[self._keys : self._width])
            and all(isinstance(kind, sa.Double) and kind.scale is None for kind in types[self._width + 1 :])
            and isinstance(time, sa.DateTime)
            and getattr(time, "fsp", 3) in (3, 6)
            and getattr(time, "precision", None) is None
        )

    def _find_storage(self, declared: sa.types.TypeEngine[Any]) -> Storage:
        example = self._connection.scalar(sa.select(self._time).where(self._time.is_not(None)).limit(1))
        if timestamp_type(example) is TimestampType.EPOCH or (
            example is None and isinstance(declared, sa.Integer | sa.Numeric)
        ):
            return "seconds" if float(example or 0) < SECONDS_BELOW else "milliseconds"
        if isinstance(example, str):
            in_utc, elsewhere = (to_times([to_array([example])], zone).first for zone in ("UTC", "Asia/Tokyo"))
            return "offset" if in_utc == elsewhere else "clock"
        return "offset" if getattr(declared, "timezone", False) else "clock"

    def _stored(self, times: Ints) -> list[Any]:
        distinct, places = np.unique(times, return_inverse=True)
        stored: list[Any] = distinct.tolist()
        if self._storage == "seconds":
            stored = [time / 1000 if time % 1000 else time // 1000 for time in stored]
        elif self._storage != "milliseconds":
            texts = np.datetime_as_string(distinct.astype("datetime64[ms]")).tolist()
            suffix = "+00:00" if self._storage == "offset" else ""
            stored = [text.replace("T", " ").removesuffix(".000") + suffix for text in texts]
        return list(np.array(stored, dtype=object)[places])


def _parameter(name: str) -> sa.BindParameter[Any]:
    return sa.bindparam(name, type_=Untyped())


def _number_or_text(text: str) -> Decimal | str:
    try:
        return number if (number := Decimal(text)).is_finite() else text
    except ArithmeticError:
        return text
