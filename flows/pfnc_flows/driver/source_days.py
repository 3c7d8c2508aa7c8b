"""The days of the source that a run has read. Each is read once, however many windows hold it."""

from collections.abc import Iterable
from datetime import date

from pfnc_flows.driver.runner import Runner
from pfnc_tasks.core.days import date_range, runs_of
from pfnc_tasks.pipeline import steps
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.window.source_day import SourceDay

_SHORTEST_SPAN = 7  # days in one query: without an index on time, each query scans the whole table
_LONGEST_SPAN = 28


class SourceDays:
    def __init__(self, job: Job, runner: Runner) -> None:
        self._job, self._runner = job, runner
        self._held: dict[date, SourceDay] = {}

    def __getitem__(self, day: date) -> SourceDay:
        return self._held[day]

    def read(self, days: Iterable[date]) -> None:
        """Read those that are not held yet, a span on each worker."""
        unread = set(days) - set(self._held)
        if not unread:
            return
        size = min(max(-(-len(unread) // self._runner.workers), _SHORTEST_SPAN), _LONGEST_SPAN)
        runs = (date_range(*run) for run in runs_of(unread))
        spans = [run[start : start + size] for run in runs for start in range(0, len(run), size)]
        starts, ends = [span[0] for span in spans], [span[-1] for span in spans]
        for pending in self._runner.map(steps.read, self._job, start=starts, end=ends):
            self._held |= {day.index.date: day for day in pending.result()}

    def release(self, before: date) -> None:
        """Free the working files of earlier days."""
        for day in [day for day in self._held if day < before]:
            self._held.pop(day).readings.discard()
