"""What a nightly run and a backfill do, with or without Prefect."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from datetime import date
from itertools import chain

from pfnc_flows.driver.calendar import blocks, days_left_behind, is_night, nightly_days, units
from pfnc_flows.driver.cleaner import clean_days
from pfnc_flows.driver.order import Order, backfill_order, night_order, with_revisions
from pfnc_flows.driver.progress import Progress
from pfnc_flows.driver.runner import Runner, log, plain_runner
from pfnc_flows.driver.source_days import SourceDays
from pfnc_flows.driver.survey import Surveyed, survey
from pfnc_tasks.config import Settings
from pfnc_tasks.config.model import Compute
from pfnc_tasks.core.wording import counted, date_ranges
from pfnc_tasks.errors import DataError
from pfnc_tasks.pipeline.job import Job, job_of
from pfnc_tasks.pipeline.requests import check_days
from pfnc_tasks.pipeline.retries import retried
from pfnc_tasks.pipeline.steps import days_held
from pfnc_tasks.report.outcome import Fate, Outcome
from pfnc_tasks.warehouse.store import Store

OpenRunner = Callable[[Compute], AbstractContextManager[Runner]]
OnEnd = Callable[[Job, Outcome], None]
"""Is told what became of the days, also if the run fails."""


def run_night(
    settings: Settings, open_runner: OpenRunner, day: date, *, catch_up: bool, force: bool, on_end: OnEnd | None = None
) -> list[date]:
    """Clean a day. With `catch_up`, also missed nights, stale recent days, revisions and days to be made final."""
    check_days(settings, day, day)
    with job_of(settings) as job, open_runner(settings.compute) as runner:
        order = Order([day], force=force)
        if catch_up:
            published = retried(Store.of(settings).versions, settings.compute.retry_delays)
            order = night_order(settings, nightly_days(settings, day, published), force=force)
            if behind := days_left_behind(settings, day, published):
                log.warning("Missed, and beyond catchup_days: %s. Run a backfill for them.", date_ranges(behind))
            job, order = _revising(job, order)
        with _followed(job, order, on_end) as progress:
            return clean_days(job, runner, progress, order)


def run_backfill(
    settings: Settings,
    open_runner: OpenRunner,
    start: date,
    end: date,
    *,
    force: bool,
    fast: bool,
    dry_run: bool,
    final: bool = False,
    on_end: OnEnd | None = None,
) -> list[date]:
    check_days(settings, start, end)
    if dry_run:
        order = backfill_order(settings, start, end, force=force, fast=fast, final=final)
        if not final and is_night(settings, start, end):
            with job_of(settings, writing=False) as job:
                order = with_revisions(order, job)
        _list_due(settings, order)
        return []
    with job_of(settings) as opened, open_runner(settings.compute) as runner:
        job = replace(opened, is_night=not final and is_night(settings, start, end))
        order = backfill_order(settings, start, end, force=force, fast=fast, final=final)
        if not order.days:
            raise DataError(f"The source has no row from {start} on, so nothing was cleaned. {days_held(job)}")
        if job.is_night:
            job, order = _revising(job, order)
        with _followed(job, order, on_end) as progress:
            return clean_days(job, runner, progress, order)


def run_revision(settings: Settings, open_runner: OpenRunner, *, on_end: OnEnd | None = None) -> list[date]:
    """Clean again every published day whose overrides or decisions have changed."""
    with job_of(settings) as opened:
        job = replace(opened, is_night=False, can_be_outdated=True)
        if not job.outdated:
            return []
        order = Order(revised=sorted(job.outdated))
        with open_runner(settings.compute) as runner, _followed(job, order, on_end) as progress:
            return clean_days(job, runner, progress, order)


def _revising(job: Job, order: Order) -> tuple[Job, Order]:
    order = with_revisions(order, job)
    if order.revised and (left := {day for day in job.outdated if day < order.revised[0]}.difference(order.days)):
        log.info("Also stale for their overrides, and not cleaned tonight: %s.", date_ranges(left))
    return replace(job, revised=frozenset(order.revised)), order


@contextmanager
def _followed(job: Job, order: Order, on_end: OnEnd | None) -> Iterator[Progress]:
    progress = Progress(order.days, job.settings.alerts.degraded_share, order.left_out)
    try:
        yield progress
    finally:
        if on_end and isinstance(sys.exception(), Exception | None):  # an interrupted run must stop at once
            on_end(job, progress.outcome)


def survey_days(
    settings: Settings, days: Sequence[date], *, force: bool = False, final: bool = False
) -> Iterator[Surveyed]:
    """The state of each day. Nothing is written to the warehouse."""
    here = settings.compute.model_copy(update={"dask": None})
    with job_of(settings, writing=False) as job, plain_runner(here) as runner:
        source = SourceDays(job, runner)
        for block in blocks(units(days, settings, fast=False)):
            source.release(before=block[0][0])
            yield from survey(job, source, [day for (day,) in block], force=force, final=final)


def _list_due(settings: Settings, order: Order) -> None:
    due, left_out = 0, order.left_out
    final = survey_days(settings, order.final, force=order.force_final, final=True)
    revised = survey_days(settings, order.revised) if order.revised else ()
    for found in chain(final, revised, survey_days(settings, order.provisional, force=order.force)):
        if found.problem:
            log.warning("%s would fail: %s", found.day, found.problem)
        elif found.state.needs_cleaning(order.fast):
            log.info("%s  %s", found.day, found.words)
            due += 1
    if left_out:
        log.info("%s  %s", date_ranges(left_out), Fate.NO_ROWS.words)
    log.info("%s of %d would be cleaned. Nothing was written.", counted(due, "day"), len(order.days) + len(left_out))
