"""`pfnc run` and `pfnc backfill`."""

from typing import Annotated

from cyclopts import Parameter

from pfnc_flows.cli.options import DEFAULT_CONFIG, Config, Day
from pfnc_flows.cli.recording import is_recorded, recording

Record = Annotated[
    bool | None,
    Parameter(
        negative="--no-record",
        help="Run as a Prefect flow, with a report in the UI. The default is to, if a Prefect server is configured.",
    ),
]


def run(
    *, date: Day | None = None, force: bool = False, record: Record = None, config: Config = DEFAULT_CONFIG
) -> None:
    """Clean one day, or do what the nightly schedule would.

    Args:
        date: The day, as YYYY-MM-DD. Without it: yesterday, with any missed nights and late readings.
        force: Clean again even if the published day is current.
    """
    from pfnc_tasks.config.configure import configure
    from pfnc_tasks.core.days import yesterday
    from pfnc_tasks.pipeline.requests import check_days

    settings = configure(config)
    day = date or yesterday(settings.timezone)
    check_days(settings, day, day)
    if is_recorded(record):
        from pfnc_flows.flows import nightly

        with recording():
            nightly(str(config.absolute()), date, force)
    else:
        from pfnc_flows.driver.runner import plain_runner
        from pfnc_flows.driver.runs import run_night

        run_night(settings, plain_runner, day, catch_up=date is None, force=force)


def backfill(
    *,
    start: Day,
    end: Day,
    force: bool = False,
    final: bool = False,
    fast: bool = False,
    dry_run: bool = False,
    record: Record = None,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Clean a range of days, skipping those that are current.

    Args:
        start: The first day, as YYYY-MM-DD.
        end: The last day. Days after the source's last row are left out.
        force: Clean again even the days that are current. Without --final, a final day becomes provisional.
        final: Publish the final edition, which also draws on up to a year of later days.
        fast: Publish up to a week from each window, for years of history.
        dry_run: Only list the days that would be cleaned.
    """
    from pfnc_tasks.config.configure import configure
    from pfnc_tasks.pipeline.requests import check_days

    settings = configure(config)
    check_days(settings, start, end)
    if not dry_run and is_recorded(record):
        from pfnc_flows import flows

        with recording():
            flows.backfill(start, end, str(config.absolute()), force, fast, final=final)
    else:
        from pfnc_flows.driver.runner import plain_runner
        from pfnc_flows.driver.runs import run_backfill

        run_backfill(settings, plain_runner, start, end, force=force, fast=fast, dry_run=dry_run, final=final)
