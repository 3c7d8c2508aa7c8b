"""Split the text of a timestamp into its date, its time of day and its offset from UTC."""

import re
from collections.abc import Iterable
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
_ANY_SIGN = re.compile(r"(\d{8}|\d{1,4}[\W_](?:\d\d?|[^\W\d_]{3,9})[\W_]\d{1,4})(?:T|[\W_]{1,3})(\d.*)")
_ANY_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:(?P<sign>[^\w+]|_|)(?P<minute>\d\d)(?:(?P=sign)(?P<second>\d\d)"
    r"(?:(?:[.,]|(?P=sign))(?P<fraction>\d{3}|\d{6}))?)?)?"
    r"(?P<rest>\s*(?:[ap]\.?m\.?|uhr|h|z|utc|gmt|[+-]\d\d:?\d\d))?",
    re.I,
)
_DIGIT_RANGE = re.compile(rf"(\d\d|\d(?=\.))\.?([0-5]\d)\s*{RANGE_SIGN}\s*(\d\d|\d(?=\.))\.?([0-5]\d)(?:\s*uhr)?", re.I)
_TWO_NUMBERS = re.compile(r"(\d\d?)-(\d\d?)")
_BETWEEN = re.compile(rf"\s*(?:/|--|{RANGE_SIGN})\s*(?=\d)|\s+{RANGE_SIGN}\s+")
_PART = re.compile(r"\d+|[^\W\d_]+")
_LONGEST_DATE = len("2024-01-31")
_SHORTEST_RANGE = len("1/2/24 8:00-1/2/24 9:00")
_EPOCH_SECONDS = (3.1e8, 4.2e9)  # 1980 to 2100: outside these, a number is more likely a date such as 20220128
_SERIAL_DAYS = (29_000, 73_000)  # the same years, as spreadsheets count days


class Clock(NamedTuple):
    milliseconds: int
    offset: int | None
    """What follows the time as ±hh:mm, which may also be the end of a range."""


def split_stamp(text: str) -> tuple[str, str]:
    """The date and the rest. Either may be empty."""
    text = _start_of_range(text)
    if (match := _SPLIT.fullmatch(text)) and not re.match(r"\d\d?:\d\d?:\d{4}", text):
        return match[1] or "", match[2]
    if match := _DOTTED.fullmatch(text):
        return match[1], f"{match[2]}:{match[3]}:{match[4] or '00'}"
    if match := _COMPACT.fullmatch(text):
        return match[1], f"{match[2]}:{match[3] or '00'}:{match[4] or '00'}{match[5] or ''}"
    # With a year of two digits and no minutes, four numbers are more likely an id or an address.
    match = _ANY_SIGN.fullmatch(text)
    if match and (clock := any_clock(match[2])) and (re.search(r"\d{4}", match[1]) or len(match[2]) > 3):
        return match[1], match[2] if _TWO_NUMBERS.fullmatch(match[2]) else clock
    return text, ""


def any_clock(text: str) -> str:
    """A time whose parts have any sign between them, or none, in a form for `read_clock`. Empty if it is no time."""
    if match := _DIGIT_RANGE.fullmatch(text):
        return f"{match[1]}:{match[2]}-{match[3]}:{match[4]}"
    if not (match := _ANY_CLOCK.fullmatch(text)):
        return ""
    fraction = f".{match['fraction']}" if match["fraction"] else ""
    clock = f"{match['hour']}:{match['minute'] or '00'}:{match['second'] or '00'}{fraction}{match['rest'] or ''}"
    return clock if read_clock(clock) else ""


def are_hour_ranges(texts: Iterable[str]) -> bool:
    """Whether times such as 14-15 are from 14:00 to 15:00, and not 14:15. Alone, that one is taken for the second."""
    pairs = {(int(match[1]), int(match[2])) for match in map(_TWO_NUMBERS.fullmatch, texts) if match}
    ranges = sum((end - start) % 24 == 1 for start, end in pairs)
    return 2 * ranges > len(pairs) and any(end % 5 for _, end in pairs)


def _start_of_range(text: str) -> str:
    """The first of two timestamps that are written alike, or else the whole text."""
    for sign in _BETWEEN.finditer(text) if len(text) >= _SHORTEST_RANGE else ():
        first, second = text[: sign.start()], text[sign.end() :]
        if len(first) > _LONGEST_DATE and _PART.sub("9", first) == _PART.sub("9", second):
            return first
    return text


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
    if _DIGIT_RANGE.fullmatch(text):
        return any_clock(text)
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
