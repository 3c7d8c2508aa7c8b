"""The days of the source that a run has read. Each is read once, however many windows hold it."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import date
from functools import partial
from typing import TypeVar

from pfnc_flows.driver.runner import Runner
from pfnc_tasks.core.days import DAY, date_range
from pfnc_tasks.detectors.archive import Archive
from pfnc_tasks.pipeline import steps
from pfnc_tasks.pipeline.history import gather_history
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.pipeline.requests import query_spans
from pfnc_tasks.pipeline.retries import retried
from pfnc_tasks.warehouse.summaries import Summaries
from pfnc_tasks.window.final import FinalBlock
from pfnc_tasks.window.plan import fits_interval
from pfnc_tasks.window.source_day import SourceDay

T = TypeVar("T")


class SourceDays:
    def __init__(self, job: Job, runner: Runner) -> None:
        self._job, self._runner = job, runner
        self._held: dict[date, SourceDay] = {}
        # Only this process writes summaries, since a worker may be unable to reach the warehouse.
        self._summaries = Summaries(job.settings, writing=job.writing)
        self._delays = job.settings.compute.retry_delays

    def __getitem__(self, day: date) -> SourceDay:
        return self._held[day]

    def read(self, days: Iterable[date]) -> None:
        """Read those that are not held yet."""
        for day in self._on_workers(steps.read, set(days) - set(self._held)):
            self._held[day.index.date] = day

    def window(self, end: date) -> list[SourceDay]:
        return self._span(self._job.settings.window_start(end), end)

    def history(self, ends: Sequence[date], *, recheck_empty: bool) -> Archive:
        """Refresh the summaries of the days that were read, and gather the history of the windows with these ends."""
        return self._gather(list(map(self.window, ends)), (), recheck_empty=recheck_empty)

    def final_window(self, block: FinalBlock) -> list[SourceDay]:
        """Reads any of its days that are not held yet."""
        return self._span(*block.window(self._job.settings, self.with_rows))

    def around(self, window: Sequence[SourceDay], block: FinalBlock, *, recheck_empty: bool) -> Archive:
        """The days before and after one final window. No other window shares them, so no other can bear on it."""
        end = window[-1].index.date
        later = date_range(end + DAY, block.last_seen(end, self._job.settings))
        return self._gather([window], later, recheck_empty=recheck_empty)

    def with_rows(self, first: date, last: date) -> list[date]:
        """Those of these days on which a row names a detector. It reads any that are not held yet."""
        return [day.index.date for day in self._span(first, last) if len(day.index.detectors)]

    def release(self, before: date) -> None:
        """Free the working files of earlier days."""
        for day in [day for day in self._held if day < before]:
            self._held.pop(day).discard()

    def _span(self, first: date, last: date) -> list[SourceDay]:
        self.read(days := date_range(first, last))
        return [self._held[day] for day in days]

    def _gather(self, windows: Sequence[Sequence[SourceDay]], later: Sequence[date], *, recheck_empty: bool) -> Archive:
        if windows and not any(fits_interval(window, self._job.settings) for window in windows):
            return Archive()  # they will be refused, so nothing is read or kept under a wrong interval
        for day, held in self._held.items():
            if held.summary and day not in self._summaries.refreshed:
                retried(partial(self._summaries.refresh, day, held.summary), self._delays)
        summarise = partial(self._on_workers, steps.summarise)
        gather = partial(gather_history, self._job, self._summaries, windows, summarise)
        return retried(partial(gather, recheck_empty=recheck_empty, later=later), self._delays)

    def _on_workers(self, step: Callable[..., list[T]], days: Collection[date]) -> Iterator[T]:
        if spans := query_spans(days, self._runner.workers):
            starts, ends = map(list, zip(*spans, strict=True))
            for pending in self._runner.map(step, self._job, start=starts, end=ends):
                yield from pending.result()
