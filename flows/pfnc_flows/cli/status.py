"""`pfnc status`."""

from itertools import groupby

from pfnc_flows.cli.options import DEFAULT_CONFIG, Config, Day, console

_MOST_DAYS_LISTED = 62


def status(*, start: Day | None = None, end: Day | None = None, config: Config = DEFAULT_CONFIG) -> None:
    """Show which days are published, stale or absent.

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
    from pfnc_tasks.core.wording import counted
    from pfnc_tasks.pipeline.staleness import DayState
    from pfnc_tasks.warehouse.store import Store

    end = end or yesterday(settings.timezone)
    start = start or max(min([*Store.of(settings).versions(), end]), end - (MAX_BACKFILL_DAYS - 1) * DAY)
    check_days(settings, start, end)
    found = list(survey_days(settings, date_range(start, end)))
    one_by_one = sum(day.provenance is not None for day in found) <= _MOST_DAYS_LISTED

    def words(number: int) -> str:
        day = found[number]
        if day.problem:
            return f"{day.state.value}: {day.problem}"
        if not (one_by_one and day.provenance):
            return day.state.value
        shares = (f"{day.provenance.share(name):.1%} {name}" for name in ("observed", "imputed", "corrected"))
        return f"{day.state.value} ({', '.join(shares)})"

    for text, alike in groupby(range(len(found)), words):
        first, *rest = (found[number].day for number in alike)
        console.print(f"{f'{first} to {rest[-1]}' if rest else str(first):<26}{text}")
    unknown = sum(day.problem is not None for day in found)
    due = [day for day in found if not day.problem and day.state.needs_cleaning(fast=True)]
    absent = sum(day.state is DayState.ABSENT for day in due)
    counts = f"{counted(len(found) - len(due) - unknown, 'day')} published, {len(due) - absent} stale, {absent} absent"
    console.print(f"{counts}, {unknown} unknown." if unknown else f"{counts}.")
    if due:
        console.print(f"To bring them up to date: pfnc backfill --start {due[0].day} --end {due[-1].day}")
