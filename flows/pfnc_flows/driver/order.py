"""The days that a run takes on, and the edition in which it wants each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from pfnc_flows.driver.calendar import days_come_of_age, is_night
from pfnc_flows.driver.survey import provisional_among
from pfnc_tasks.config import Settings
from pfnc_tasks.core.days import date_range, yesterday
from pfnc_tasks.ingest.database.extent import rows_end, source_extent
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.pipeline.retries import retried
from pfnc_tasks.warehouse.store import Store
from pfnc_tasks.window.final import FinalBlock

_REVISED_EACH_NIGHT = 28  # days, unless catchup_days is more. A decision on last year must not take all morning.


@dataclass(frozen=True)
class Order:
    """Each sequence of days is in order, and no day is in two."""

    provisional: Sequence[date] = ()
    final: Sequence[date] = ()
    left_out: Sequence[date] = ()
    """Those after the source's last row."""
    force: bool = False
    fast: bool = False
    revised: Sequence[date] = ()
    """Published days whose overrides have changed. Each keeps its edition, whatever `force` is."""

    @property
    def days(self) -> list[date]:
        return sorted([*self.provisional, *self.final, *self.revised])

    @property
    def force_final(self) -> bool:
        """A night's `force` is for its recent days, and not for those that it makes final."""
        return self.force and not self.provisional


def night_order(settings: Settings, days: Sequence[date], *, force: bool, fast: bool = False) -> Order:
    """These days, even if the feed is down, and the provisional days that are old enough to be made final."""
    of_age = provisional_among(settings, days_come_of_age(settings, days[-1]))
    final = sorted(set(of_age).difference(after_last_row(settings, of_age)))
    return Order([day for day in days if day not in final], final, force=force, fast=fast)


def with_revisions(order: Order, job: Job) -> Order:
    """A night's order, with the latest earlier days whose overrides have changed, unless their rows are purged."""
    if not (earlier := sorted(day for day in job.outdated.difference(order.days) if day < order.days[-1])):
        return order
    settings, span = job.settings, (job.settings.window_start(earlier[0]), earlier[-1])
    held = retried(lambda: source_extent(settings, span), settings.compute.retry_delays).days
    first_row, most = min(held, default=date.max), max(settings.catchup_days, _REVISED_EACH_NIGHT)
    return replace(order, revised=[day for day in earlier if day >= first_row][-most:])


def backfill_order(settings: Settings, start: date, end: date, *, force: bool, fast: bool, final: bool) -> Order:
    """A day after the source's last row is left out if it is absent, or wanted final."""
    days = date_range(start, end)
    if not final and is_night(settings, start, end):
        return night_order(settings, days, force=force, fast=fast)
    published = {} if final else retried(Store.of(settings).versions, settings.compute.retry_delays)
    after = set(after_last_row(settings, [day for day in days if day not in published]))
    taken = [day for day in days if day not in after]
    return Order(() if final else taken, taken if final else (), sorted(after), force, fast)


def after_last_row(settings: Settings, days: Sequence[date]) -> list[date]:
    """Those of these days, which are in order, that come after the source's last row."""
    if not days:
        return []
    last = retried(lambda: rows_end(settings, days[0], days[-1]), settings.compute.retry_delays)
    return [day for day in days if day > last]


def last_row_for(settings: Settings, days: Sequence[date]) -> date:
    """The source's last finished day with rows, or the last that these days' final edition may see if that is first."""
    end = FinalBlock.of(days[-1], settings, yesterday(settings.timezone)).horizon
    return retried(lambda: rows_end(settings, days[0], end), settings.compute.retry_delays)
