"""Split the text of a timestamp into its date, its time of day and its offset from UTC."""

import re
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

MINUTE, HOUR, DAY_MS = 60_000, 3_600_000, 86_400_000
"""In milliseconds."""

_SPLIT = re.compile(r"(?:([^:]*?\d[.日]?)(?:T|[\s,_]+|\s+(?:-|at)\s+))??(\d\d?(?::\d|h\d\d|\s*[ap]\.?m).*)", re.I)
_DOTTED = re.compile(r"(\S+\d)\s+(\d\d?)\.(\d\d)(?:\.(\d\d))?")
_COMPACT = re.compile(r"(20\d\d[01]\d[0-3]\d)[T _]?([0-2]\d)(\d\d)?(\d\d)?(Z|[+-]\d{4})?")
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?)?\s*(?:(?P<half>[ap])\.?m\.?|uhr)?"
    r"\s*(?:(?P<utc>z|utc|gmt)?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?)?"
    r"|(?:-|–|to|bis)\s*\d\d?(?::\d\d){0,2}\s*(?P<end_half>[ap]\.?m\.?)?)",
    re.I,
)
_EPOCH_SECONDS = (3.1e8, 4.2e9)  # 1980 to 2100: outside these, a number is more likely a date such as 20220128
_SERIAL_DAYS = (29_000, 73_000)  # the same years, as spreadsheets count days


class Clock(NamedTuple):
    milliseconds: int
    offset: int | None
    """What follows the time as ±hh:mm, which may also be the end of a range."""


def split_stamp(text: str) -> tuple[str, str]:
    """The date and the rest. Either may be empty."""
    if match := _SPLIT.fullmatch(text):
        return match[1] or "", match[2]
    if match := _DOTTED.fullmatch(text):
        return match[1], f"{match[2]}:{match[3]}:{match[4] or '00'}"
    if match := _COMPACT.fullmatch(text):
        return match[1], f"{match[2]}:{match[3] or '00'}:{match[4] or '00'}{match[5] or ''}"
    return text, ""


def from_number(text: str) -> str:
    """Epoch time or a spreadsheet's serial number, as a timestamp. Other text stays as it is."""
    if not re.fullmatch(r"[1-9]\d{4,18}([.,]\d+)?", text) or _COMPACT.fullmatch(text):
        return text
    number = float(text.replace(",", "."))
    if _SERIAL_DAYS[0] < number < _SERIAL_DAYS[1]:
        return str(datetime(1899, 12, 30) + timedelta(seconds=round(number * 86_400)))
    if per_second := epoch_unit(number):
        return f"{datetime(1970, 1, 1) + timedelta(seconds=number / per_second)}Z"
    return text


def epoch_unit(number: float) -> int | None:
    """The units in a second, from seconds to nanoseconds, if the number is a plausible epoch time in one of them."""
    low, high = _EPOCH_SECONDS
    return next((unit for unit in (1, 10**3, 10**6, 10**9) if low < number / unit < high), None)


@lru_cache(maxsize=1 << 17)
def read_clock(text: str) -> Clock | None:
    """A time of day, up to 24:00. A range gives its start."""
    match = _CLOCK.fullmatch(text)
    if not match or (match["end_half"] and not match["half"]):
        return None
    hour = int(match["hour"])
    if match["half"]:
        if hour > 12 and match["half"] in "aA":
            return None
        hour = hour if hour > 12 else hour % 12 + 12 * (match["half"] in "pP")
    seconds = float((match["second"] or "0").replace(",", "."))
    milliseconds = hour * HOUR + int(match["minute"] or 0) * MINUTE + round(seconds * 1000)
    offset = 0 if match["utc"] else None
    if match["sign"]:
        offset = (int(match["hours"]) * HOUR + int(match["minutes"] or 0) * MINUTE) * (
            -1 if match["sign"] == "-" else 1
        )
    return Clock(milliseconds, offset) if milliseconds <= DAY_MS else None
