"""The days that the source holds. Without an index on time this reads every row, so nights ask only of a span."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from pfnc_tasks.config import Settings
from pfnc_tasks.core.days import DAY, from_instant, yesterday
from pfnc_tasks.ingest.database.engine import parse_url, sqlite_file
from pfnc_tasks.ingest.database.failures import BadValueError
from pfnc_tasks.ingest.database.indexes import defeats_index, is_indexed
from pfnc_tasks.ingest.database.probe import ALL_TIME, SourceSchema, probe, relation, time_columns
from pfnc_tasks.ingest.database.relation import untyped
from pfnc_tasks.ingest.database.sqlite_lock import sqlite_lock
from pfnc_tasks.ingest.database.statement import Expression, filtered, filtered_time, select_days, within
from pfnc_tasks.ingest.database.timestamp_types import TimestampType, timestamp_type
from pfnc_tasks.ingest.database.watchdog import ask
from pfnc_tasks.parsing.arrow_columns import to_array
from pfnc_tasks.parsing.timestamps import SECONDS_BELOW, to_times

_QUERY_MARGIN = 3 * DAY  # a query for some days can also return rows of the two days beside them
_DAY_SECONDS = 86_400
_MOST_ODD_VALUES = 100  # each costs a query, so beyond these one pass over the table is quicker


@dataclass(frozen=True)
class Extent:
    days: list[date]
    """The local days that have a row, in order."""
    unplaced: int
    """Rows that no day will read: their timestamp is null, or not in the form of the rest."""


class _Span(NamedTuple):
    """The first and last time of a stored date. `rows` is only needed where they are no times."""

    first: Any
    last: Any
    rows: int


def source_extent(settings: Settings, between: tuple[date, date] | None = None) -> Extent:
    """`between` keeps the search to these days, which spares a source with no index most of its work."""
    probed, spans = ask(settings.source, lambda connection: _spans(connection, settings, between))
    placed = list(local_days([span.first for span in spans], [span.last for span in spans], settings, probed))
    unplaced = sum(span.rows for span, days in zip(spans, placed, strict=True) if not days)
    return Extent(sorted(set().union(*placed)), unplaced)


def _has_rows(settings: Settings, first: date, last: date) -> bool:
    """Whether a row is within reach of these days. The query stops at the first."""

    def any_row(connection: sa.Connection) -> bool:
        shape = probe(connection, settings, first, last)
        rows = select_days(settings, shape, connection.dialect.name, first, last)
        return connection.execute(rows.limit(1)).first() is not None

    try:
        with sqlite_lock(sqlite_file(parse_url(settings.source.url)), "python"):
            return ask(settings.source, any_row)
    except BadValueError:
        return True


def rows_end(settings: Settings, start: date, end: date) -> date:
    """The last of these days that is not after the source's last row. The eve of `start` if they all are.

    Rows that are dated after today do not count. The whole span is searched only if its last days have no row.
    """
    today = yesterday(settings.timezone) + DAY

    def last_day(first: date, last: date) -> date:
        days = source_extent(settings, (first, last)).days
        return max((day for day in days if first <= day <= today), default=first - DAY)

    try:
        later = end + _QUERY_MARGIN
        if last_day(end, later) >= end or (later < today and _has_rows(settings, later + DAY, today)):
            return end
        return last_day(start, end)
    except BadValueError:  # so there are rows, and reading them will say what is wrong
        return end


def local_days(
    firsts: Sequence[Any], lasts: Sequence[Any], settings: Settings, probed: SourceSchema
) -> Iterator[set[date]]:
    """For each stored date, the local days of its first and last time. Empty where those are no times."""
    zone = settings.source.timestamp_zone or settings.timezone
    zone = {TimestampType.UTC: "UTC", TimestampType.DATE: settings.timezone}.get(probed.time_type, zone)
    closing = settings.source.stamps == "end" and probed.time_type is not TimestampType.DATE
    day_of = cache(lambda instant: from_instant(int(instant) - closing, settings.timezone).date())
    form_of = cache(timestamp_type)
    starts, ends = (to_times([to_array(times)], zone).first for times in (firsts, lasts))
    for stored, start, end in zip(firsts, starts.tolist(), np.fmax(starts, ends).tolist(), strict=True):
        form = None if math.isnan(start) else form_of(stored)
        readable = form and (form is TimestampType.EPOCH) == (probed.time_type is TimestampType.EPOCH)
        yield {day_of(start), day_of(end)} if readable else set()


def _spans(
    connection: sa.Connection, settings: Settings, between: tuple[date, date] | None
) -> tuple[SourceSchema, list[_Span]]:
    probed = probe(connection, settings, *between or ALL_TIME)
    source = relation(settings, probed, *between or ALL_TIME)
    dialect = connection.dialect.name
    time = filtered_time(settings, probed, source, dialect)
    rows = filtered(sa.select(time), settings)
    if between:
        rows = rows.where(within(settings, probed, source, dialect, *between))
    # Stepping compares times with dates as text, which Oracle reads by the session's own format.
    in_order = not between and is_indexed(connection, settings, probed) and not defeats_index(settings, probed)
    if in_order and dialect != "oracle" and (spans := _stepped(connection, rows, time, probed)):
        return probed, spans
    day = stored_day(time, probed.time_type, str in probed.types[time_columns(settings, probed)[0]], dialect)
    grouped = rows.with_only_columns(sa.func.min(time), sa.func.max(time), sa.func.count()).group_by(day)
    return probed, [_Span(*row) for row in connection.execute(grouped)]


def stored_day(time: Expression, time_type: TimestampType, is_text: bool, dialect: str) -> Expression:
    """One value for each day's worth of times. It has no parameters, which several databases cannot group by."""

    def number(value: float) -> Expression:
        return sa.literal_column(str(int(value)), sa.Integer)

    if time_type is TimestampType.EPOCH:
        day = sa.case((time < number(SECONDS_BELOW), number(_DAY_SECONDS)), else_=number(1000 * _DAY_SECONDS))
        return (sa.func.round if dialect == "sqlite" else sa.func.floor)(time.op("/")(day))  # SQLite may lack floor
    if is_text:
        return (sa.func.substring if dialect == "mssql" else sa.func.substr)(time, number(1), number(10))
    return sa.func.trunc(time) if dialect == "oracle" else sa.cast(time, sa.Date)  # Oracle's DATE has a time of day


def _stepped(
    connection: sa.Connection, rows: sa.Select[Any], time: Expression, probed: SourceSchema
) -> list[_Span] | None:
    """Step along the index from date to date, reading two rows of each. None if too much is out of order."""

    def count(condition: Expression) -> int:
        counting = rows.with_only_columns(sa.func.count(), maintain_column_froms=True)
        return int(connection.scalar(counting.where(condition)) or 0)

    spans, odd = [_Span(None, None, count(time.is_(None)))], 0
    onwards: Expression = time.is_not(None)
    while (first := connection.scalar(rows.where(onwards).order_by(time).limit(1))) is not None:
        if (bound := _next_date(first, probed)) is not None:
            last = connection.scalar(rows.where(onwards, time < untyped(bound)).order_by(time.desc()).limit(1))
            if last is None:
                return None
            spans.append(_Span(first, last, 1))
            onwards = time >= untyped(bound)
        elif (odd := odd + 1) <= _MOST_ODD_VALUES:
            spans.append(_Span(None, None, count(time == untyped(first))))
            onwards = time > untyped(first)
        else:
            return None
    return spans


def _next_date(value: Any, probed: SourceSchema) -> str | int | None:
    """The start of the stored date after this value's, in a form that it compares with."""
    form = timestamp_type(value)
    if form is None or (form is TimestampType.EPOCH) != (probed.time_type is TimestampType.EPOCH):
        return None
    if form is TimestampType.EPOCH:
        day = _DAY_SECONDS * (1 if float(value) < SECONDS_BELOW else 1000)
        return (int(float(value)) // day + 1) * day
    try:
        return str(date.fromisoformat(str(value)[:10]) + DAY)
    except (ValueError, OverflowError):
        return None
