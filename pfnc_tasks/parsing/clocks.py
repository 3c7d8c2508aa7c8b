"""Split the text of a timestamp into its date, its time of day and its offset from UTC."""

import re
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

MINUTE, HOUR, DAY_MS = 60_000, 3_600_000, 86_400_000
"""In milliseconds."""

RANGE_SIGN = r"(?:-|–|—|~|to|bis|tot|till|til|do|al?|à|às)"
"""What stands between the two ends of a range of times."""

_SPLIT = re.compile(r"(?:([^:]*?\d[^\d:]*?)(?:(?<=\d)T|\s+-\s+|[\s,_]+))??(\d\d?(?::\d|h\d\d|\s*[ap]\.?m).*)", re.I)
_DOTTED = re.compile(r"(\D*\d{8}|\D*\d+\D+\d.*?),?\s+(\d\d?)\.(\d\d)(?:\.(\d\d))?")
_COMPACT = re.compile(r"(20\d\d[01]\d[0-3]\d)[T _]?([0-2]\d)(\d\d)?(\d\d)?(Z|[+-]\d{4})?")
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?)?\s*(?:(?P<half>[ap])\.?m\.?|uhr|h)?"
    r"\s*(?:(?P<utc>z|utc|gmt)?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?)?"
    r"|"
    rf"{RANGE_SIGN}\s*(?P<end_hour>\d\d?)(?:[:h](?P<end_minute>\d\d)?)?(?::\d\d)?\s*(?:(?P<end_half>[ap])\.?m\.?|uhr)?)",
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


def with_colons(text: str) -> str:
    """`07.00-08.00`, or `_7_00_8_00am` as a portal's API writes it, with the usual signs."""
    text = re.sub(r"^_?(\d\d?)_(\d\d)_(\d\d?)_(\d\d)_?", r"\1:\2-\3:\4", text)
    return re.sub(r"(?<![\d.:])(\d\d?)\.([0-5]\d)(?![\d.])", r"\1:\2", text)


def time_of_day_text(text: str) -> str:
    """The time in a cell that should hold one, in a form for `read_clock`. Empty if it has none, or a bare number."""
    if clock := split_stamp(text)[1]:
        return clock
    match = re.fullmatch(rf"(\d\d?)\s*(?:h|uhr|h?\s*{RANGE_SIGN}\s*(\d\d?)\s*(?:h|uhr)?)", text, re.I)
    if match:  # any range but a single hour may be a class of speeds or lengths
        return f"{match[1]}:00" if not match[2] or (int(match[2]) - int(match[1])) % 24 == 1 else ""
    is_range = re.fullmatch(rf"\d[\d.]*\s*{RANGE_SIGN}\s*\d\d?(\.\d\d|\s*[ap]\.?m\.?)", text, re.I)
    return with_colons(text) if is_range else ""


def from_number(text: str) -> str:
    """Epoch time or a spreadsheet's serial number, as a timestamp. Other text stays as it is."""
    if not re.fullmatch(r"[1-9]\d{4,18}([.,]\d+)?", text) or _COMPACT.fullmatch(text):
        return text
    number = float(text.replace(",", "."))
    if _SERIAL_DAYS[0] < number < _SERIAL_DAYS[1]:
        moment = datetime(1899, 12, 30) + timedelta(seconds=round(number * 86_400))
        return str(moment.date() if number.is_integer() else moment)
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
    if not match:
        return None
    hour = int(match["hour"])
    if match["half"]:
        if hour > 12 and match["half"] in "aA":
            return None
        hour = hour if hour > 12 else hour % 12 + 12 * (match["half"] in "pP")
    elif match["end_half"]:  # the start is the last such time before the end: 11:00-12:00 PM starts at 11 AM
        end = (int(match["end_hour"]) % 12 + 12 * (match["end_half"] in "pP")) * 60 + int(match["end_minute"] or 0)
        hour = min((hour % 12, hour % 12 + 12), key=lambda h: (end - 1 - 60 * h - int(match["minute"] or 0)) % 1440)
    seconds = float((match["second"] or "0").replace(",", "."))
    milliseconds = hour * HOUR + int(match["minute"] or 0) * MINUTE + round(seconds * 1000)
    offset = 0 if match["utc"] else None
    if match["sign"]:
        offset = (int(match["hours"]) * HOUR + int(match["minutes"] or 0) * MINUTE) * (
            -1 if match["sign"] == "-" else 1
        )
    return Clock(milliseconds, offset) if milliseconds <= DAY_MS else None
