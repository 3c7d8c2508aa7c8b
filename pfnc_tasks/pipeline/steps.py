"""The steps of a night, as plain functions. `pfnc_tasks.tasks` has each as a Prefect task."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import TypeVar

from pfnc_tasks.core.arrays import Records
from pfnc_tasks.core.days import date_range
from pfnc_tasks.core.wording import date_ranges
from pfnc_tasks.detectors.archive import Archive
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.database.failures import BadValueError
from pfnc_tasks.ingest.database.filtered_out import filtered_detectors
from pfnc_tasks.ingest.database.reader import read_days
from pfnc_tasks.ingest.grid.columns import Batch
from pfnc_tasks.ingest.grid.day import DayIndex
from pfnc_tasks.ingest.grid.sorter import grid_days
from pfnc_tasks.pipeline.group import Part, clean_group
from pfnc_tasks.pipeline.history import gather_history
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.pipeline.publish import publish_day
from pfnc_tasks.pipeline.requests import check_days, query_spans
from pfnc_tasks.warehouse import mirror as database
from pfnc_tasks.warehouse.movement import Movement
from pfnc_tasks.warehouse.provenance import Provenance
from pfnc_tasks.warehouse.storage.stored import Stored
from pfnc_tasks.warehouse.summaries import Summaries
from pfnc_tasks.warehouse.summary import DaySummary
from pfnc_tasks.window.final import FinalBlock
from pfnc_tasks.window.plan import Group, Window, plan_window
from pfnc_tasks.window.slot_readings import slot_readings
from pfnc_tasks.window.source_day import SourceDay, store_summary
from pfnc_tasks.window.summarise import summarise_day

T = TypeVar("T")


@dataclass(frozen=True)
class Published:
    provenance: Provenance
    seconds: dict[str, float]
    """Spent on reading the window, on recovering its groups (added up), and on writing the day."""
    moved: Sequence[Movement] = ()
    """How far totals moved from the file that it replaced, if either is final."""


def read(job: Job, start: date, end: date) -> list[SourceDay]:
    """Read these days of the source, both ends included."""
    started = time.perf_counter()
    check_days(job.settings, end, end)

    def keep(index: DayIndex, readings: Records, failure: str | None) -> SourceDay:
        day = SourceDay.keep(index, readings, job.settings, job.scratch)
        return replace(day, failure=failure, summary=day.summary and _unreadable(job)) if failure else day

    source_days = _read_each(job, start, end, keep)
    removed = filtered_detectors(job.settings, start, end)
    seconds = (time.perf_counter() - started) / len(source_days)
    return [
        replace(
            day, seconds=seconds, filtered=frozenset(removed.get(day.index.date, ())).difference(day.index.detectors)
        )
        for day in source_days
    ]


def summarise(job: Job, start: date, end: date) -> list[tuple[date, Stored]]:
    """Read these days of the source, and keep only their summaries."""

    def keep(index: DayIndex, readings: Records, failure: str | None) -> tuple[date, Stored]:
        if failure:
            logging.getLogger("pfnc").warning("%s could not be read for the history: %s", index.date, failure)
            return index.date, _unreadable(job)
        return index.date, store_summary(summarise_day(index, readings, job.settings), job.settings, job.scratch)

    return _read_each(job, start, end, keep)


def summarise_in_turn(job: Job, days: Sequence[date]) -> Iterator[tuple[date, Stored]]:
    """Any days, on this thread."""
    for span in query_spans(days):
        yield from summarise(job, *span)


def _unreadable(job: Job) -> Stored:
    return store_summary(DaySummary.empty(job.settings, had_rows=True), job.settings, job.scratch)


def _read_each(job: Job, start: date, end: date, keep: Callable[[DayIndex, Records, str | None], T]) -> list[T]:
    """`keep` is given each day's index and readings, and why it has none if it could not be read."""
    days = date_range(start, end)

    def consume(batches: Iterator[Batch], failure: str | None = None) -> list[T]:
        with job.scratch.failures("keep working files in"):
            return [keep(*grid, failure) for grid in grid_days(batches, days, job.settings, job.scratch.local)]

    try:
        return read_days(job.settings, start, end, consume)
    except BadValueError as error:
        if start < end:  # one bad value must not cost the days around it
            return [kept for day in days for kept in _read_each(job, day, day, keep)]
        return consume(iter(()), str(error))


def window(
    job: Job, source_days: Sequence[SourceDay], days: Sequence[date] | None = None, archive: Archive | None = None
) -> Window:
    """Lay out the window that ends on the last day that was read, to clean that day, or else `days`.

    It gathers the window's history, unless the caller has done so for several windows and passes their `archive`.
    """
    by_date = {day.index.date: day for day in source_days}
    dates = date_range(job.settings.window_start(max(by_date)), max(by_date))
    wanted = sorted(days or dates[-1:])
    if unread := [day for day in {*dates, *wanted} if day not in by_date or day < dates[0]]:
        raise ConfigError(f"The window from {dates[0]} to {dates[-1]} lacks {date_ranges(unread)}. Read all its days.")
    held = [by_date[day] for day in dates]
    for day in wanted:
        check_cleanable(job, held, day)
    return plan_window(held, wanted, job.settings, archive or _history(job, source_days, held), job.table)


def final_window(
    job: Job, source_days: Sequence[SourceDay], days: Sequence[date], archive: Archive, block: FinalBlock
) -> Window:
    """Lay out the window of a block, for the final edition of these `days` of it."""
    return plan_window(source_days, days, job.settings, archive, job.table, block)


def _history(job: Job, source_days: Sequence[SourceDay], held: Sequence[SourceDay]) -> Archive:
    summaries = Summaries(job.settings, writing=job.writing)
    for day in source_days:
        if day.summary:
            summaries.refresh(day.index.date, day.summary)
    return gather_history(job, summaries, [held], partial(summarise_in_turn, job))


def check_cleanable(job: Job, window_days: Sequence[SourceDay], day: date) -> None:
    """Raise unless the day could be read, and the window has a row on or before it."""
    so_far = [one for one in window_days if one.index.date <= day]
    if failure := so_far[-1].failure:
        raise DataError(failure)
    if not any(len(one.index.detectors) for one in so_far):
        raise DataError(_no_rows(job, so_far))


def recover(job: Job, group: Group) -> Part:
    """Find the faults and fill the gaps of one of a window's groups."""
    return clean_group(group, job.settings, job.overrides, job.scratch)


def publish(
    job: Job, window: Window, parts: Sequence[Part], day: date | None = None, *, force: bool = False
) -> Published:
    """Replace a day in the warehouse, in one step: by default the window's last. `parts` has every group.

    A provisional day replaces a final one only with `force`.
    """
    started = time.perf_counter()
    index = next((index for index in window.days if index.date == (day or window.end)), None)
    own = [part for part in parts if index and index.date in part.cells]
    if index is None or len(own) != sum(index.date in group.wanted for group in window.groups):
        raise ConfigError(f"To publish {day or window.end}, pass its window and the result of each of its groups.")
    cadences = slot_readings(window, index.date, job.settings)
    provenance, moved = publish_day(
        job.settings, job.overrides, job.table, window, own, index, force=force, cadences=cadences
    )
    seconds = {"read": window.read_seconds, "recover": sum(part.seconds for part in parts)}
    return Published(provenance, seconds | {"publish": time.perf_counter() - started}, moved)


def mirror(job: Job) -> list[date]:
    """Bring `warehouse.database`, if there is one, in step with the published days. Returns those it copied."""
    return database.mirror(job.settings)


def _no_rows(job: Job, window_days: Sequence[SourceDay]) -> str:
    first, last = window_days[0].index.date, window_days[-1].index.date
    source = job.settings.source
    if any(day.index.rows.read for day in window_days):
        return f"No row from {first} to {last} names a detector in {', '.join(source.detector)}. Check source.detector."
    return f"The source has no row from {first} to {last}. {days_held(job)}"


def days_held(job: Job) -> str:
    """A sentence on the days for which the source has rows."""
    matching = " that match source.where" if job.settings.source.where else ""
    if not job.extent.days:
        return f"It has no rows{matching} on any date."
    return f"It holds rows{matching} for {date_ranges(job.extent.days)}."
