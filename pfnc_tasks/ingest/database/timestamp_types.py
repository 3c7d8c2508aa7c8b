"""The types in which a database stores times."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from enum import Enum, auto
from typing import Any

import numpy as np

from pfnc_tasks.core.arrays import Mask
from pfnc_tasks.core.days import DAY
from pfnc_tasks.errors import ConfigError
from pfnc_tasks.parsing.arrow_columns import to_array
from pfnc_tasks.parsing.clocks import epoch_unit
from pfnc_tasks.parsing.timestamp_text import ISO_DATE
from pfnc_tasks.parsing.timestamps import Instants, to_times


class TimestampType(Enum):
    NAIVE = auto()
    ZONED = auto()
    UTC = auto()  # MySQL's TIMESTAMP: an instant, which arrives on the session's clock with no zone
    TEXT = auto()
    EPOCH = auto()
    DATE = auto()


class UnreadableError(ConfigError):
    """The source answered, but not with what the settings describe."""


def timestamp_type(value: object) -> TimestampType | None:
    if isinstance(value, datetime):
        return TimestampType.ZONED if value.tzinfo else TimestampType.NAIVE
    if isinstance(value, date):
        return TimestampType.DATE
    if isinstance(value, str) and (iso := re.match(rf"{ISO_DATE}(.?)", value)):
        return TimestampType.TEXT if iso[1] else TimestampType.DATE
    if isinstance(value, int | float | Decimal) or (isinstance(value, str) and re.fullmatch(r"\d+(\.\d+)?", value)):
        return TimestampType.EPOCH if epoch_unit(float(value)) in (1, 1000) else None
    return None


def sampled_times(columns: Sequence[Sequence[Any]], zone: str = "UTC") -> Instants:
    """The times in a timestamp column, or in a date and a time, as a driver gives them."""
    return to_times([to_array([_clock(value) for value in values]) for values in columns], zone)


def _clock(value: object) -> object:
    """MySQL's driver gives a time of day as a duration."""
    if not isinstance(value, timedelta):
        return value
    minutes, seconds = divmod(value.total_seconds(), 60)
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"


def column_timestamp_type(names: Sequence[str], columns: Sequence[Sequence[Any]], interval: timedelta) -> TimestampType:
    """The type of a timestamp column, or of a date and a time, from a sample. Raises if most are unreadable."""
    name, values, apart = names[0], columns[0], len(columns) > 1
    refused = (None, TimestampType.EPOCH) if apart else (None,)
    odd = np.array([timestamp_type(value) in refused for value in values]) | sampled_times([values]).unreadable
    if odd.mean() > 0.5:
        raise UnreadableError(
            f"Column {name!r} holds {_first(values, odd)}, which is not a time that can be filtered on. pfnc reads "
            "timestamp columns, text such as 2022-01-28 17:30:00, and epoch seconds or milliseconds. "
            "Convert it in source.query."
        )
    if apart:
        if (odd := sampled_times(columns).unreadable).mean() > 0.5:
            raise UnreadableError(
                f"Column {names[1]!r} holds {_first(columns[1], odd)}, which is not a time of day such as 17:30. "
                "Convert it in source.query."
            )
        return TimestampType.DATE
    types = Counter(filter(None, map(timestamp_type, values)))
    if set(types) == {TimestampType.DATE} and interval < DAY:
        raise UnreadableError(
            f"Column {name!r} holds dates with no time of day. If the time is in a column of its own, "
            f'set timestamp = ["{name}", "that column"].'
        )
    usual = types.most_common(1)[0][0]
    return TimestampType.TEXT if usual is TimestampType.DATE and isinstance(values[0], str) else usual


def _first(values: Sequence[Any], chosen: Mask) -> str:
    value = values[int(chosen.argmax())]
    return repr(value) if isinstance(value, str) else str(value)
