"""Read the source's latest days as a night would, and keep what `pfnc check` judges them by."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import sqlalchemy as sa

from pfnc_tasks.config import Settings
from pfnc_tasks.core.arrays import Floats, Records
from pfnc_tasks.core.days import DAY, HOURS, date_range, runs_of, yesterday
from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.database.extent import source_extent
from pfnc_tasks.ingest.database.indexes import is_indexed
from pfnc_tasks.ingest.database.probe import probe
from pfnc_tasks.ingest.database.reader import read_days
from pfnc_tasks.ingest.database.relation import find_table, table_clause
from pfnc_tasks.ingest.database.watchdog import ask
from pfnc_tasks.ingest.grid.columns import Batch
from pfnc_tasks.ingest.grid.day import DayIndex
from pfnc_tasks.ingest.grid.rows import Rejection, RowParser
from pfnc_tasks.ingest.grid.sorter import grid_days
from pfnc_tasks.warehouse.schema import FLOAT32_MAX

_ENOUGH_ROWS = 500_000  # a second or two; a large network's single day has more
_MOST_DAYS = 7  # one of each weekday
_STRAY_DAYS = 366  # a day this far from every other comes from a clock that was reset
_QUICKLY_SCANNED_ROWS = 5_000_000  # a few seconds; chosen by judgement


@dataclass(frozen=True)
class SampledDay:
    index: DayIndex
    filled: Floats
    """By measure: the slots of series that hold a reading."""
    hourly: Floats
    """By (measure, hour): the sum of readings, then their number."""
    counts: Floats
    """By (series, slot): the first count's readings. It has no slots if no measure is a count."""


@dataclass(frozen=True)
class SourceSample:
    days: list[SampledDay]
    rows: Records
    """Some of the rows, parsed but not merged."""

    def by_hour(self, measure: int) -> Floats:
        sums, counts = np.sum([day.hourly[:, measure] for day in self.days], axis=0)
        means: Floats = sums / np.where(counts > 0, counts, np.nan)
        return means


def without_strays(days: Sequence[date], last: date) -> list[date]:
    """Less the days that are well after `last`, or far from all others. At least one is left."""
    runs = runs_of(days, _STRAY_DAYS)
    alone = {day for run in runs if run[1] - run[0] <= DAY for day in run} if len(runs) > 1 else set()
    return [day for day in days if day <= last + 2 * DAY and day not in alone] or [days[-1]]


def is_quick_to_sample(settings: Settings) -> bool:
    """Whether the source is a table that has an index on time, or is small."""
    last = yesterday(settings.timezone)

    def look(connection: sa.Connection) -> bool:
        if settings.source.table is None:
            return False
        if is_indexed(connection, settings, probe(connection, settings, last, last)):
            return True
        table = table_clause(*find_table(connection, settings.source.table))
        rows = (
            sa.select(sa.literal_column("1", sa.Integer).label("one")).select_from(table).limit(_QUICKLY_SCANNED_ROWS)
        )
        return connection.scalar(sa.select(sa.func.count()).select_from(rows.subquery())) != _QUICKLY_SCANNED_ROWS

    return ask(settings.source, look)


def latest_sample(settings: Settings) -> SourceSample:
    if not (held := source_extent(settings).days):
        raise DataError("The source has no rows on any date.")
    days = without_strays(held, last := yesterday(settings.timezone))
    return read_sample(settings, [day for day in days if day <= last] or days)


def read_sample(settings: Settings, held: Sequence[date]) -> SourceSample:
    """The last of the days that are held, and as many before it as are quick to read."""
    last = _read(settings, held[-1], held[-1])
    affordable = _ENOUGH_ROWS // max(last.days[0].index.rows.read, 1)
    # The last day may have barely begun, so its size says little of the others'.
    if len(held) == 1 or not affordable:
        return last
    before = _read(settings, held[-2], held[-2])
    days, rows = [*before.days, *last.days], max(before.rows, last.rows, key=len)
    affordable = min(_ENOUGH_ROWS // max(*(day.index.rows.read for day in days), 1), _MOST_DAYS) - len(days)
    if earlier := [day for day in held[:-2] if day >= held[-2] - affordable * DAY]:
        more = _read(settings, earlier[0], earlier[-1])
        days, rows = [*more.days, *days], max(rows, more.rows, key=len)
    return SourceSample(days, rows)


def _read(settings: Settings, first: date, last: date) -> SourceSample:
    def consume(batches: Iterator[Batch]) -> SourceSample:
        parser = RowParser(settings)
        kept = [np.zeros(0, parser.dtype)]

        def keep(batch: Batch) -> Batch:
            if sum(map(len, kept)) < _ENOUGH_ROWS:
                kept.append(parser.parse(batch))
            return batch

        grids = grid_days(map(keep, batches), date_range(first, last), settings)
        days = [_summary(index, readings, settings) for index, readings in grids]
        rows = np.concatenate(kept)
        return SourceSample(days, rows[rows["rejection"] == Rejection.NONE.value])

    return read_days(settings, first, last, consume)


def _summary(index: DayIndex, readings: Records, settings: Settings) -> SampledDay:
    hours = np.array(settings.local_day(index.date).positions, dtype=np.int64) * HOURS // settings.slots
    hourly = np.zeros((2, len(settings.measures), HOURS))
    for place, measure in enumerate(settings.measures.values()):
        values = readings["value"][:, place]
        sound = (values >= measure.bounds.low) & (values <= measure.bounds.high)
        if measure.kind == "speed":
            sound &= values > 0  # many feeds write zero where no vehicle passed
        for total, by_slot in zip(hourly, (np.where(sound, values, 0).sum(axis=0), sound.sum(axis=0)), strict=True):
            total[place] = np.bincount(hours, by_slot, HOURS)
    flows = np.zeros((len(readings), 0)) if settings.flow is None else readings["value"][:, settings.flow]
    counts = np.where((flows >= 0) & (flows <= FLOAT32_MAX), flows, np.nan).astype(np.float32)
    return SampledDay(index, (readings["ticks"] > 0).sum(axis=(0, 2)), hourly, counts)
