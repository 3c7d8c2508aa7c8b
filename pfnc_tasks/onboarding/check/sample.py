"""Read the source's latest days as a night would, and keep what `pfnc check` judges them by."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from pfnc_tasks.config import Settings
from pfnc_tasks.core.arrays import Floats, Records
from pfnc_tasks.core.days import DAY, HOURS, date_range
from pfnc_tasks.ingest.database.reader import read_days
from pfnc_tasks.ingest.grid.columns import Batch
from pfnc_tasks.ingest.grid.day import DayIndex
from pfnc_tasks.ingest.grid.rows import Rejection, RowParser
from pfnc_tasks.ingest.grid.sorter import grid_days

_ENOUGH_ROWS = 500_000  # a second or two; a large network's single day has more
_MOST_DAYS = 7  # one of each weekday


@dataclass(frozen=True)
class SampledDay:
    index: DayIndex
    filled: Floats
    """By measure: the slots of series that hold a reading."""
    hourly: Floats
    """By (measure, hour): the sum of readings, then their number."""


@dataclass(frozen=True)
class SourceSample:
    days: list[SampledDay]
    rows: Records
    """Some of the rows, parsed but not merged."""

    def by_hour(self, measure: int) -> Floats:
        sums, counts = np.sum([day.hourly[:, measure] for day in self.days], axis=0)
        means: Floats = sums / np.where(counts > 0, counts, np.nan)
        return means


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
    return SampledDay(index, (readings["ticks"] > 0).sum(axis=(0, 2)), hourly)
