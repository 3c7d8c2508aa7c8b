"""Durations as operators write them: 30s, 5min, 1h."""

import re
from datetime import timedelta

_UNITS = {"ms": 0.001, "s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60, "h": 3600, "hour": 3600}
_UNITS |= {"d": 86400, "day": 86400}
_DURATION = re.compile(rf"\s*(\d{{1,6}}(?:\.\d+)?)\s*({'|'.join(_UNITS)})s?\s*", re.IGNORECASE)


def parse_duration(text: object) -> timedelta:
    if isinstance(text, timedelta):
        duration = text
    elif isinstance(text, str) and (match := _DURATION.fullmatch(text)):
        duration = timedelta(seconds=float(match[1]) * _UNITS[match[2].lower()])
    else:
        raise ValueError(f'{text!r} is not a duration. Write a number and a unit, such as "30s", "5min" or "1h"')
    if duration <= timedelta(0):
        raise ValueError("a duration must be longer than zero")
    return duration


def format_duration(duration: timedelta) -> str:
    seconds = duration.total_seconds()
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds % size == 0:
            return f"{seconds / size:g}{unit}"
    return f"{seconds:g}s"


def milliseconds(duration: timedelta) -> int:
    return duration // timedelta(milliseconds=1)
