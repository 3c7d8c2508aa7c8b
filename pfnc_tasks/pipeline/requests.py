"""Refuse days that cannot be cleaned, before anything is read."""

from datetime import date

from pfnc_tasks.config import Method, limits
from pfnc_tasks.core.days import yesterday
from pfnc_tasks.errors import ConfigError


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
