"""Gather the summaries of the days around a window, and build from the source those that are absent or damaged."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date

from pfnc_tasks.core.days import DAY, WEEK, date_range
from pfnc_tasks.detectors.archive import Archive
from pfnc_tasks.ingest.database.extent import QUERY_MARGIN, has_rows
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.warehouse.storage.stored import Stored
from pfnc_tasks.warehouse.summaries import Summaries
from pfnc_tasks.warehouse.summary import DaySummary
from pfnc_tasks.window.source_day import SourceDay

Summarise = Callable[[Sequence[date]], Iterable[tuple[date, Stored]]]
"""Reads these days of the source, and gives each one's encoded summary."""


def gather_history(
    job: Job,
    summaries: Summaries,
    windows: Iterable[Sequence[SourceDay]],
    summarise: Summarise,
    *,
    recheck_empty: bool = False,
    later: Sequence[date] = (),
) -> Archive:
    """The history of these windows. Each one's ends on the eve of its first day with rows.

    The `later` days of a final edition follow the window. They are read again, since their rows may have changed.
    """
    settings = job.settings
    spans = [
        (settings.history_start(days[-1].index.date), with_rows[0] - DAY)
        for days in windows
        if (with_rows := [day.index.date for day in days if len(day.index.detectors)])
    ]
    if not (settings.has_history and spans):
        return Archive()

    def build(days: Iterable[date]) -> None:
        for day, summary in summarise([day for day in days if day not in summaries.refreshed]):
            summaries.refresh(day, summary)
            if job.writing:
                summary.discard()

    build(later)
    days = date_range(min(first for first, _ in spans), max([*(last for _, last in spans), *later]))
    had_rows = summaries.had_rows()
    before = _before_first_rows(days, had_rows)
    # One query for one row tells whether older rows have been loaded. It is all that a night asks of those days.
    unread = [day for day in before if day not in summaries.refreshed]
    older = before if unread and has_rows(settings, unread[0], unread[-1]) else []
    known = {day for day, rows in had_rows.items() if rows or not recheck_empty}
    build([*older, *(day for day in days[len(before) :] if day not in known)])
    had_rows = summaries.had_rows()
    for day in days[len(_before_first_rows(days, had_rows)) :]:
        if day not in had_rows and day in summaries.refreshed:
            summaries.mark_empty(day)
    return Archive.pack(_loaded(summaries, [day for day in days if had_rows.get(day)], build), settings, job.scratch)


def _before_first_rows(days: Sequence[date], had_rows: dict[date, bool]) -> list[date]:
    """The days that come well before any that is known to have had rows."""
    first = next((day for day in days if had_rows.get(day)), days[-1] + DAY)
    return [day for day in days if day < first - QUERY_MARGIN]


def _loaded(
    summaries: Summaries, days: Sequence[date], build: Callable[[Iterable[date]], None]
) -> Iterator[tuple[date, DaySummary]]:
    for start in range(0, len(days), WEEK):
        week = days[start : start + WEEK]
        loaded = summaries.load(week)
        if damaged := [day for day in week if day not in loaded]:
            summaries.refreshed.difference_update(damaged)
            build(damaged)
            loaded |= summaries.load(damaged)
        yield from ((day, loaded[day]) for day in week if day in loaded)
