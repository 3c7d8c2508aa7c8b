"""Which days a run takes on, and which of them share a window."""

from collections.abc import Collection, Sequence
from datetime import date
from itertools import groupby

from pfnc_tasks.config import Settings
from pfnc_tasks.core.days import DAY, date_range, yesterday

_FAST_DAYS = 7
_BLOCK_DAYS = 28


def nightly_days(settings: Settings, day: date, published: Collection[date]) -> list[date]:
    """The night's own day, recent days that may have had late rows, and missed nights since the first."""
    first = min(published, default=day)
    recent = date_range(day - (settings.lookback_days - 1) * DAY, day)
    missed = set(date_range(day - settings.catchup_days * DAY, day)) - set(published)
    return sorted({day, *(other for other in (*recent, *missed) if other >= first)})


def days_left_behind(settings: Settings, day: date, published: Collection[date]) -> list[date]:
    """Nights that were missed since the last published day, and are too long ago to be caught up."""
    last = max((other for other in published if other < day), default=day)
    return date_range(last + DAY, day - max(settings.catchup_days + 1, settings.lookback_days) * DAY)


def days_come_of_age(settings: Settings, day: date) -> list[date]:
    """The days that the night of `day` makes final if they are provisional, with those that missed nights left."""
    if settings.final_after_days is None:
        return []
    last = day - settings.final_after_days * DAY
    return date_range(last - settings.catchup_days * DAY, last)


def is_night(settings: Settings, start: date, end: date) -> bool:
    """Whether a backfill of these days does a night's work, as each run of the Airflow DAG does."""
    return end == yesterday(settings.timezone) and (end - start).days < settings.lookback_days


def units(days: Sequence[date], settings: Settings, *, fast: bool) -> list[list[date]]:
    """The days that are cleaned from each window. The calendar fixes them, so a resumed run forms the same ones."""
    size = min(_FAST_DAYS, max(settings.window_days // 4, 1)) if fast else 1
    return [list(unit) for _, unit in groupby(days, lambda day: (day.toordinal() - 1) // size)]


def blocks(all_units: Sequence[list[date]]) -> list[list[list[date]]]:
    """A few weeks at a time, so that working files do not grow with the length of a backfill."""
    grouped: list[list[list[date]]] = []
    for unit in all_units:
        if not grouped or (unit[-1] - grouped[-1][0][0]).days >= _BLOCK_DAYS:
            grouped.append([])
        grouped[-1].append(unit)
    return grouped
