"""What a nightly run and a backfill do, with or without Prefect."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from datetime import date

from pfnc_flows.driver.calendar import blocks, days_left_behind, nightly_days, units
from pfnc_flows.driver.cleaner import clean_days
from pfnc_flows.driver.runner import Runner, log, plain_runner
from pfnc_flows.driver.source_days import SourceDays
from pfnc_flows.driver.survey import Surveyed, survey
from pfnc_tasks.config import Settings
from pfnc_tasks.config.model import Compute
from pfnc_tasks.core.days import date_range
from pfnc_tasks.core.wording import counted, date_ranges
from pfnc_tasks.pipeline.job import job_of
from pfnc_tasks.pipeline.requests import check_days
from pfnc_tasks.pipeline.retries import retried
from pfnc_tasks.warehouse.store import Store

OpenRunner = Callable[[Compute], AbstractContextManager[Runner]]


def run_night(settings: Settings, open_runner: OpenRunner, day: date, *, catch_up: bool, force: bool) -> list[date]:
    """Clean a day. With `catch_up`, also the missed nights and the stale recent days before it."""
    check_days(settings, day, day)
    with job_of(settings) as job, open_runner(settings.compute) as runner:
        days = [day]
        if catch_up:
            published = retried(Store.of(settings).versions, settings.compute.retry_delays)
            days = nightly_days(settings, day, published)
            if behind := days_left_behind(settings, day, published):
                log.warning("Missed, and beyond catchup_days: %s. Run a backfill for them.", date_ranges(behind))
        return clean_days(job, runner, days, force=force)


def run_backfill(
    settings: Settings, open_runner: OpenRunner, start: date, end: date, *, force: bool, fast: bool, dry_run: bool
) -> list[date]:
    check_days(settings, start, end)
    if dry_run:
        _list_due(settings, date_range(start, end), force=force, fast=fast)
        return []
    with job_of(settings) as job, open_runner(settings.compute) as runner:
        return clean_days(job, runner, date_range(start, end), force=force, fast=fast)


def survey_days(settings: Settings, days: Sequence[date], *, force: bool = False) -> Iterator[Surveyed]:
    """The state of each day. Nothing is written to the warehouse."""
    here = settings.compute.model_copy(update={"dask": None})
    with job_of(settings, writing=False) as job, plain_runner(here) as runner:
        source = SourceDays(job, runner)
        for block in blocks(units(days, settings, fast=False)):
            source.release(before=block[0][0])
            yield from survey(job, source, [day for (day,) in block], force=force)


def _list_due(settings: Settings, days: Sequence[date], *, force: bool, fast: bool) -> None:
    due = 0
    for found in survey_days(settings, days, force=force):
        if found.problem:
            log.warning("%s would fail: %s", found.day, found.problem)
        elif found.state.needs_cleaning(fast):
            log.info("%s  %s", found.day, found.state.value)
            due += 1
    log.info("%s of %d would be cleaned. Nothing was written.", counted(due, "day"), len(days))
