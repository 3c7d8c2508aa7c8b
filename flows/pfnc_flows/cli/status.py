"""`pfnc status`."""

from pfnc_flows.cli.options import DEFAULT_CONFIG, Config, Day, console


def status(*, start: Day | None = None, end: Day | None = None, config: Config = DEFAULT_CONFIG) -> None:
    """Show which days are published, final, degraded, stale or absent.

    Args:
        start: The first day, as YYYY-MM-DD. By default, the first that is published.
        end: The last day. By default, yesterday.
    """
    from pfnc_tasks.config.configure import configure
    from pfnc_tasks.config.limits import MAX_BACKFILL_DAYS
    from pfnc_tasks.core.days import DAY, date_range, yesterday
    from pfnc_tasks.pipeline.requests import check_days

    settings = configure(config)

    from pfnc_flows.driver.runs import survey_days
    from pfnc_flows.driver.status import status_lines
    from pfnc_tasks.warehouse.store import Store

    end = end or yesterday(settings.timezone)
    start = start or max(min([*Store.of(settings).versions(), end]), end - (MAX_BACKFILL_DAYS - 1) * DAY)
    check_days(settings, start, end)
    for line in status_lines(settings, list(survey_days(settings, date_range(start, end)))):
        console.print(line)
