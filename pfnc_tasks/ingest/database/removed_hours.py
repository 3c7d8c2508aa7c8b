"""The hours in which `source.where` removes rows. The source still has those, so they were flagged and not purged."""

import logging
from collections.abc import Iterator
from datetime import date

import numpy as np

from pfnc_tasks.config import Settings
from pfnc_tasks.config.model import MeasureSettings
from pfnc_tasks.core.arrays import Mask, Records
from pfnc_tasks.core.days import HOURS, date_range
from pfnc_tasks.core.hours import hour_of_slot
from pfnc_tasks.core.wording import date_ranges
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.database.engine import parse_url, sqlite_file
from pfnc_tasks.ingest.database.probe import probe
from pfnc_tasks.ingest.database.reader import read_days
from pfnc_tasks.ingest.database.scope import split_where
from pfnc_tasks.ingest.database.sqlite_lock import sqlite_lock
from pfnc_tasks.ingest.database.watchdog import ask
from pfnc_tasks.ingest.grid.columns import Batch
from pfnc_tasks.ingest.grid.day import DayIndex
from pfnc_tasks.ingest.grid.slots import Mark
from pfnc_tasks.ingest.grid.sorter import grid_days


def removed_hours(settings: Settings, first: date, last: date) -> dict[date, dict[str, Mask]]:
    """For each day and each detector of this configuration, the hours that have such a row."""
    if not settings.source.where:
        return {}
    days = date_range(first, last)
    try:
        if (inverted := _inverted(settings, first, last)) is None:
            return {}

        def consume(batches: Iterator[Batch]) -> dict[date, dict[str, Mask]]:
            grids = grid_days(batches, days, inverted, None)
            return {index.date: _hours(index, readings, settings) for index, readings in grids}

        return read_days(inverted, first, last, consume)
    except (ConfigError, DataError) as error:  # `where` may be there to keep out rows that cannot be read
        logging.getLogger("pfnc").warning(
            "The rows that source.where removes on %s could not be read, so the history takes them for purged. %s",
            date_ranges(days),
            error,
        )
        return {}


def _inverted(settings: Settings, first: date, last: date) -> Settings | None:
    """Settings that read those rows alone, each in its own slot. None if `where` only chooses detectors."""
    source = settings.source
    with sqlite_lock(sqlite_file(parse_url(source.url)), "python"):
        columns = ask(source, lambda connection: probe(connection, settings, first, last)).all_columns
    # A condition on time leaves out readings, and not detectors.
    choosing, others = split_where(source.model_copy(update={"timestamp": ()}), columns)
    if not others:
        return None
    kept = " AND ".join(f"({condition}\n)" for condition in others)
    # NOT would miss the rows for which the condition is null.
    where = " AND ".join([*(f"({condition}\n)" for condition in choosing), f"CASE WHEN {kept} THEN 1 ELSE 0 END = 0"])
    gauges = dict.fromkeys(settings.measures, MeasureSettings(kind="level"))
    removed = source.model_copy(update={"where": where, "zeros_omitted": False})
    return settings.model_copy(update={"source": removed, "measures": gauges})


def _hours(index: DayIndex, readings: Records, settings: Settings) -> dict[str, Mask]:
    detectors, owners = np.unique(index.detectors, return_inverse=True)
    series, slots = np.nonzero(((readings["ticks"] > 0) | (readings["mark"] == Mark.VOID)).any(axis=1))
    hours = np.zeros((len(detectors), min(HOURS, settings.slots)), bool)
    hours[owners[series], hour_of_slot(settings.slots)[list(settings.local_day(index.date).positions)][slots]] = True
    return dict(zip(detectors.tolist(), hours, strict=True))
