"""The days that a run asks for: which it may, and in which queries."""

from collections.abc import Collection
from datetime import date

from pfnc_tasks.config import Method, limits
from pfnc_tasks.core.days import date_range, runs_of, yesterday
from pfnc_tasks.errors import ConfigError

_SHORTEST_SPAN = 7  # days in one query: without an index on time, each query scans the whole table
_LONGEST_SPAN = 28


def check_days(method: Method, start: date, end: date) -> None:
    """Raise unless these days can be cleaned."""
    if end < start:
        raise ConfigError(f"The end ({end}) is before the start ({start}).")
    if end > (last := yesterday(method.timezone)):
        raise ConfigError(f"{end} is not over yet in {method.timezone}. The last day that can be cleaned is {last}.")
    if start < limits.EARLIEST_DAY:
        raise ConfigError(f"{start} is before {limits.EARLIEST_DAY}, the earliest day that can be cleaned.")
    if (days := (end - start).days + 1) > limits.MAX_BACKFILL_DAYS:
        raise ConfigError(f"{days:,} days are beyond the limit of {limits.MAX_BACKFILL_DAYS:,} for one run.")


def query_spans(days: Collection[date], workers: int = 1) -> list[tuple[date, date]]:
    """The first and last day of each query that reads these days, shared among the workers."""
    size = min(max(-(-len(days) // workers), _SHORTEST_SPAN), _LONGEST_SPAN)
    runs = (date_range(*run) for run in runs_of(days))
    return [(run[start], run[start : start + size][-1]) for run in runs for start in range(0, len(run), size)]
