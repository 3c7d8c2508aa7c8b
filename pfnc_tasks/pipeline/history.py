"""Gather the summaries of the days around a window, and build from the source those that are absent or damaged."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from itertools import takewhile

from pfnc_tasks.config import Settings
from pfnc_tasks.core.days import DAY, WEEK, date_range, runs_of
from pfnc_tasks.detectors.archive import Archive
from pfnc_tasks.ingest.database.engine import parse_url, sqlite_file
from pfnc_tasks.ingest.database.extent import source_extent
from pfnc_tasks.ingest.database.failures import BadValueError
from pfnc_tasks.ingest.database.sqlite_lock import sqlite_lock
from pfnc_tasks.pipeline.inheritance import Inheritance, Summarise
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.warehouse.summaries import Summaries
from pfnc_tasks.warehouse.summary import DaySummary
from pfnc_tasks.window.source_day import SourceDay

_GAPS_ASKED = 3  # the longest. Each costs a query every night, and a feed that rests at weekends has a hundred.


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
        summaries.warn(of_purges=recheck_empty)
        return Archive()
    inheritance = Inheritance(job, summaries, summarise)
    inheritance.settle()
    build = inheritance.build
    build(later)
    days = date_range(min(first for first, _ in spans), max([*(last for _, last in spans), *later]))
    had_rows = summaries.had_rows()
    before = _before_first_rows(days, had_rows)
    known = {day for day, rows in had_rows.items() if rows or not recheck_empty}
    build(day for day in days[len(before) :] if day not in known)
    empty = [day for day in days[len(before) :] if had_rows.get(day) is False and day not in summaries.refreshed]
    gaps = sorted(runs_of(empty), key=lambda gap: gap[0] - gap[1])[:_GAPS_ASKED]
    unread = [day for day in before if day not in summaries.refreshed]
    # One query tells whether rows have been loaded for days that had none. It is all that a night asks of those days.
    for first, last in [(unread[0], unread[-1]), *gaps] if unread else gaps:
        if found := _days_with_rows(settings, first, last):
            build(date_range(found[0], last))
            if any(map(summaries.had_rows().get, found)):  # the days on either side may have gained rows too
                build(day for day in (found[0] - DAY, last + DAY) if days[0] <= day <= days[-1])
    had_rows = summaries.had_rows()
    for day in days[len(_before_first_rows(days, had_rows)) :]:
        if day not in had_rows and day in summaries.refreshed:
            summaries.mark_empty(day)
    summaries.warn(of_purges=recheck_empty)
    return Archive.pack(_loaded(summaries, [day for day in days if had_rows.get(day)], build), settings, job.scratch)


def _before_first_rows(days: Sequence[date], had_rows: dict[date, bool]) -> list[date]:
    """The days that come before any that is known to have had rows."""
    return list(takewhile(lambda day: not had_rows.get(day), days))


def _days_with_rows(settings: Settings, first: date, last: date) -> list[date]:
    try:
        with sqlite_lock(sqlite_file(parse_url(settings.source.url)), "python"):
            return [day for day in source_extent(settings, (first, last)).days if first <= day <= last]
    except BadValueError:  # so there are rows, and reading them will say what is wrong
        return date_range(first, last)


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
