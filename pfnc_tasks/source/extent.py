"""The dates that the source holds. This reads the whole source, so it serves only errors and `pfnc check`."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import sqlalchemy as sa

from pfnc_tasks.config import Settings
from pfnc_tasks.days import from_instant
from pfnc_tasks.readings.arrow_columns import to_array
from pfnc_tasks.readings.timestamps import SECONDS_BELOW, to_times
from pfnc_tasks.source.probe import ALL_TIME, Form, Shape, form_of, probe, relation, time_columns
from pfnc_tasks.source.statement import Expression, epoch_number, filtered
from pfnc_tasks.source.watchdog import ask


@dataclass(frozen=True)
class Extent:
    rows_by_day: dict[date, int]
    """Where local days do not line up with the stored dates, the counts are approximate."""
    unplaced: int
    """Rows that no day will read: their timestamp is null, or not in the form of the rest."""


def source_extent(settings: Settings) -> Extent:
    shape, spans = ask(settings.source, lambda connection: _spans(connection, settings))
    zone = "UTC" if shape.form is Form.UTC else settings.source.timestamp_zone or settings.timezone
    if shape.form is Form.DATE:
        zone = settings.timezone
    firsts, lasts = (to_times([to_array([span[end] for span in spans])], zone).first for end in (0, 1))
    rows_by_day: dict[date, int] = {}
    unplaced = 0
    for (earliest, _, rows), first, last in zip(spans, firsts, lasts, strict=True):
        is_epoch = form_of(earliest) not in (Form.TEXT, Form.DATE, Form.NAIVE, Form.ZONED)
        if np.isnan(first) or is_epoch != (shape.form is Form.EPOCH):
            unplaced += rows
            continue
        days = {from_instant(int(instant), settings.timezone).date() for instant in (first, np.fmax(first, last))}
        for day in days:
            rows_by_day[day] = rows_by_day.get(day, 0) + -(-rows // len(days))
    return Extent(dict(sorted(rows_by_day.items())), unplaced)


def _spans(connection: sa.Connection, settings: Settings) -> tuple[Shape, list[Any]]:
    """The first time, the last time and the number of rows, for each stored date."""
    shape = probe(connection, settings, *ALL_TIME)
    source = relation(settings, shape, *ALL_TIME)
    name = time_columns(settings, shape)[0]
    time: Expression = source.c[name]
    day: Expression
    if shape.form is Form.EPOCH:
        time = epoch_number(time, shape.types[name])
        day = sa.func.round(time.op("/")(sa.case((time < SECONDS_BELOW, 86_400), else_=86_400_000)))
    elif str in shape.types[name]:
        day = sa.func.substr(time, 1, 10)
    else:
        day = sa.cast(time, sa.Date)
    spans = sa.select(sa.func.min(time), sa.func.max(time), sa.func.count()).group_by(day)
    return shape, list(connection.execute(filtered(spans, settings)))
