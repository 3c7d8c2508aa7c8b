"""Clean the days that need it. One bad day does not stop the others."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from pfnc_flows.driver.calendar import blocks, units
from pfnc_flows.driver.order import Order, last_row_for
from pfnc_flows.driver.progress import Progress
from pfnc_flows.driver.runner import Pending, Runner, log
from pfnc_flows.driver.source_days import SourceDays
from pfnc_flows.driver.survey import survey
from pfnc_tasks.core.days import date_range
from pfnc_tasks.detectors.archive import Archive
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.pipeline import steps
from pfnc_tasks.pipeline.group import Part
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.window.final import FinalBlock
from pfnc_tasks.window.plan import Window
from pfnc_tasks.window.source_day import SourceDay


@dataclass(frozen=True)
class _Solving:
    window: Window
    parts: Sequence[Pending[Part]]
    own_archive: Archive
    """The summaries that no other window uses."""


def clean_days(job: Job, runner: Runner, progress: Progress, order: Order) -> list[date]:
    """Returns the days that it published. The provisional ones come first, since a night's users wait for them."""
    cleaner = _Cleaner(job, runner, progress, order)
    for block in blocks(units(order.provisional, job.settings, fast=order.fast)):
        cleaner.clean(block, force=order.force)
    for block in blocks(units(order.revised, job.settings, fast=False)):
        cleaner.clean(block, force=False)
    cleaner.finalise()
    return cleaner.finish()


class _Cleaner:
    def __init__(self, job: Job, runner: Runner, progress: Progress, order: Order) -> None:
        self._job, self._runner, self._progress, self._order = job, runner, progress, order
        self._to_finalise = list(order.final)
        self._source = SourceDays(job, runner)
        self._solving: deque[_Solving] = deque()

    def clean(self, block: Sequence[list[date]], *, force: bool) -> None:
        settings = self._job.settings
        self._source.release(before=settings.window_start(block[0][0]))
        due = self._due([day for unit in block for day in unit], force=force, final=False)
        work = [(wanted, unit[-1]) for unit in block if (wanted := [day for day in unit if day in due])]
        self._source.read(day for _, end in work for day in date_range(settings.window_start(end), end))
        archive = self._source.history([end for _, end in work], recheck_empty=force)
        for wanted, end in work:
            held = self._source.window(end)
            if sound := self._cleanable(wanted, held):
                with self._failing(sound):
                    window = self._runner.call(steps.window, self._job, source_days=held, days=sound, archive=archive)
                    self._start(window, Archive())
            self._publish_oldest(self._runner.workers)
        self._publish_oldest(0)
        archive.discard()

    def finalise(self) -> None:
        """The days that were ordered final, and the final days that turned out to be stale."""
        if not (days := sorted(self._to_finalise)):
            return
        settings = self._job.settings
        last = last_row_for(settings, days)
        for day in (day for day in days if day > last):
            self._progress.fail(day, DataError(f"{day} cannot be made final, since the source's last row is earlier."))
        for block, own in groupby((day for day in days if day <= last), lambda day: FinalBlock.of(day, settings, last)):
            self._source.release(before=min([block.earliest(settings), *(one.window.start for one in self._solving)]))
            if due := self._due(list(own), force=self._order.force_final, final=True):
                self._start_final(block, sorted(due))
            self._publish_oldest(self._runner.workers)
        self._publish_oldest(0)

    def finish(self) -> list[date]:
        try:
            if self._job.settings.warehouse.health_page:
                self._write_page()
            if self._job.settings.warehouse.database:
                self._runner.call(steps.mirror, self._job)
        finally:
            self._progress.finish()
        return self._progress.outcome.published

    def _due(self, days: Sequence[date], *, force: bool, final: bool) -> set[date]:
        due = set()
        for found in survey(self._job, self._source, days, force=force, final=final):
            if found.problem:
                self._progress.fail(found.day, found.problem)
            elif found.provenance and not found.state.needs_cleaning(self._order.fast):
                self._progress.skip(found.provenance, found.state)
            elif found.stays_final and not final:
                self._to_finalise.append(found.day)
            else:
                due.add(found.day)
        return due

    def _start_final(self, block: FinalBlock, wanted: Sequence[date]) -> None:
        held = self._source.final_window(block)
        if sound := self._cleanable(wanted, held):
            archive = self._source.around(held, block, recheck_empty=self._order.force_final)
            with self._failing(sound):
                arguments = {"source_days": held, "days": sound, "archive": archive, "block": block}
                self._start(self._runner.call(steps.final_window, self._job, **arguments), archive)

    def _cleanable(self, wanted: Sequence[date], held: Sequence[SourceDay]) -> list[date]:
        sound = []
        for day in wanted:
            try:
                steps.check_cleanable(self._job, held, day)
                sound.append(day)
            except DataError as error:
                self._progress.fail(day, error)
        return sound

    def _start(self, window: Window, own_archive: Archive) -> None:
        parts = self._runner.map(steps.recover, self._job, group=window.groups)
        self._solving.append(_Solving(window, parts, own_archive))

    def _publish_oldest(self, waiting: int) -> None:
        """While so many groups wait behind the oldest window. They keep the workers busy as its days are written."""
        while self._solving and sum(len(later.parts) for later in list(self._solving)[1:]) >= waiting:
            self._publish(self._solving.popleft())

    def _publish(self, solving: _Solving) -> None:
        days = [index.date for index in solving.window.days]
        with self._failing(days):
            parts = [pending.result() for pending in solving.parts]
            for day in days:
                with self._failing([day]):
                    arguments = {"window": solving.window, "parts": parts, "day": day, "force": self._order.force}
                    published = self._runner.call(steps.publish, self._job, **arguments)
                    self._progress.publish(published)
                    self._report(published)
            for part in parts:
                for cells in part.cells.values():
                    cells.discard()
        solving.own_archive.discard()

    def _report(self, published: steps.Published) -> None:
        try:
            self._runner.report(self._job, published)
        except Exception as error:  # the day is in the warehouse, and cleaning it again would not help
            log.error("%s is published, but its report failed: %r", published.provenance.date, error)

    def _write_page(self) -> None:
        try:
            from pfnc_tasks.report.health.page.writing import publish_page  # slow to import, and seldom wanted

            if page := publish_page(self._job.settings, self._job.table):
                log.info("Wrote %s", page)
        except Exception as error:  # as with the report, no day is the worse for it
            log.error("The page of detector health was not written: %s", str(error) or repr(error))

    @contextmanager
    def _failing(self, days: Sequence[date]) -> Iterator[None]:
        """An error costs these days alone, unless it is one that every other day would meet too."""
        try:
            yield
        except ConfigError:
            raise
        except Exception as error:
            for day in days:
                self._progress.fail(day, error)
