"""The flows that operators schedule and start. The Prefect UI builds its form from their docstrings."""

import datetime
import time
from contextlib import suppress
from typing import Literal

from prefect import flow
from prefect.runtime import flow_run

from pfnc_flows.driver.ending import Ending, also_completed
from pfnc_flows.driver.prefect_runner import prefect_runner
from pfnc_flows.driver.runs import run_backfill, run_night, run_revision
from pfnc_tasks.config import load_settings
from pfnc_tasks.config.configure import configure
from pfnc_tasks.core.days import yesterday
from pfnc_tasks.errors import PfncError

_HEAD_START_SECONDS = 60  # a worker starts runs some 10 s ahead, which for a schedule at midnight is the day before


def _scheduled_day(timezone: str) -> datetime.date:
    """A run that starts late cleans the day that it was scheduled for. One that is started hours early cannot."""
    due: datetime.datetime = flow_run.scheduled_start_time
    if 0 < (early := due.timestamp() - time.time()) <= _HEAD_START_SECONDS:
        time.sleep(early)
    return yesterday(timezone, min(due, datetime.datetime.now(datetime.UTC)))


def _night_name() -> str:
    day = flow_run.parameters.get("date")
    with suppress(PfncError):  # the run itself will report it
        day = day or _scheduled_day(load_settings(flow_run.parameters.get("config", "pfnc.toml")).timezone)
    return f"nightly {day or 'with unusable settings'}"


@flow(
    flow_run_name=_night_name,
    description="Clean a night of detector readings.",
    persist_result=False,
    on_completion=[also_completed],
)
def nightly(config: str = "pfnc.toml", date: datetime.date | None = None, force: bool = False) -> list[datetime.date]:
    """Clean a night of detector readings, and publish it to the warehouse.

    Args:
        config: The path of pfnc.toml, on the machine that runs the flow.
        date: The one day to clean. None is yesterday, with any missed nights and late readings.
        force: Clean again even if the published day is current.

    Returns:
        The days that were published.
    """
    settings = configure(config)
    day = date or _scheduled_day(settings.timezone)
    ending = Ending(summary=False)
    published = run_night(settings, prefect_runner, day, catch_up=date is None, force=force, on_end=ending.note)
    return ending.result(nightly, published)


@flow(
    flow_run_name="backfill {start} to {end}",
    description="Clean a range of days.",
    persist_result=False,
    on_completion=[also_completed],
)
def backfill(
    start: datetime.date,
    end: datetime.date,
    config: str = "pfnc.toml",
    force: bool = False,
    fast: bool = False,
    dry_run: bool = False,
    final: bool = False,
) -> list[datetime.date]:
    """Clean a range of days. Days that are current are skipped, so a backfill that was stopped can be run again.

    Args:
        start: The first day to clean.
        end: The last day to clean. It must be over. Days after the source's last row are left out.
        config: The path of pfnc.toml, on the machine that runs the flow.
        force: Clean again even the days that are current.
        fast: Publish up to a week from each window, for years of history.
        dry_run: Only list, in the run's log, the days that would be cleaned.
        final: Publish the final edition, which also draws on up to a year of later days.

    Returns:
        The days that were published.
    """
    ending = Ending(summary=True)
    published = run_backfill(
        configure(config),
        prefect_runner,
        start,
        end,
        force=force,
        fast=fast,
        dry_run=dry_run,
        final=final,
        on_end=ending.note,
    )
    return ending.result(backfill, published)


@flow(
    flow_run_name="decide {action} from {start}",
    description="Settle a doubt, and clean the days that this changes.",
    persist_result=False,
    on_completion=[also_completed],
)
def decide(
    action: Literal["trust", "exclude", "event", "confirm", "acknowledge"],
    start: datetime.date,
    detector: str = "",
    site: str = "",
    road: str = "",
    end: datetime.date | None = None,
    measure: str = "",
    note: str = "",
    by: str = "",
    apply: bool = True,
    config: str = "pfnc.toml",
) -> list[datetime.date]:
    """Record a decision, and clean the days that it makes stale.

    Args:
        action: trust never replaces the readings, and exclude estimates them all. event is works, a festival or a
            closure. confirm corrects the suspected fault while it lasts. acknowledge only stops the alerts.
        start: The first day that it is about.
        detector: Its id, or * for every detector. Leave it empty for a site or a road.
        site: Decide for every detector of this site.
        road: Decide for every detector on this road.
        end: The last day. None is no end.
        measure: The one measure that it is about. Empty is all.
        note: Why. It is kept with the decision.
        by: Who decides.
        apply: Clean the stale days now. Otherwise the next nights do.
        config: The path of pfnc.toml, on the machine that runs the flow.

    Returns:
        The days that were published.
    """
    from pfnc_tasks.report import deciding  # it needs pandas, which `pfnc serve` need not load

    settings, ending = configure(config), Ending(summary=True)
    decision = deciding.decide(
        settings,
        action,
        detector=detector,
        site=site,
        road=road,
        start=str(start),
        end=str(end or ""),
        measure=measure,
        note=note,
        author=by.strip() or "Prefect",
    )
    outdated = deciding.announce_outdated(settings, decision)
    published = run_revision(settings, prefect_runner, on_end=ending.note) if outdated and apply else []
    return ending.result(decide, published)
