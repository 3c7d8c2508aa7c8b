"""Read the text of timestamps into a date, a time of day and an offset from UTC.

The nightly read takes ISO 8601 alone (`read_iso`), since it runs unattended and cannot ask what 01/02/03 means.
`parse_timestamps` starts with the same step, and then tries the forms that people write on whatever is left.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.parsing import dates
from pfnc_tasks.parsing.clocks import DAY_MS, HOUR, MINUTE, are_hour_ranges, from_number, read_clock, split_stamp
from pfnc_tasks.parsing.conventions import DateOrder
from pfnc_tasks.parsing.named_dates import YEARS, read_named_dates
from pfnc_tasks.parsing.numbers import to_numbers

ISO_DATE = r"\d{4}-\d\d-\d\d"
ISO_TIME = r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
WIDEST_OFFSET = 14 * HOUR  # that of the Line Islands, the furthest from UTC

_DATE = rf"^\s*(?P<date>{ISO_DATE})"
_ZONE = r"(?P<zone>[Zz]|UTC|(?P<sign>[+-])(?P<zone_hour>\d\d)(?::?(?P<zone_minute>\d\d))?)"
_ISO = rf"{_DATE}(?:[T ]\s*{ISO_TIME}\s*{_ZONE}?)?\s*$"
_LONGEST_RANGE = 3 * HOUR  # of a time such as 06:00-09:00; chosen by judgement


class ClockTimes(NamedTuple):
    """Timestamps as their own clock shows them. Each array has an item for each, and times are in milliseconds."""

    midnight: Floats
    """The start of the date, since 1970. NaN if the date cannot be read."""
    time_of_day: Floats
    """Zero for a bare date. NaN if the time cannot be read."""
    offset: Floats
    """How far the clock is ahead of UTC. NaN if the text does not say."""
    at_24: Mask
    """The time is written as 24:00."""
    date_only: Mask

    @property
    def clock(self) -> Floats:
        """The date and the time together, since 1970. NaN unless both can be read."""
        return self.midnight + self.time_of_day

    def take(self, rows: Ints | Mask) -> "ClockTimes":
        return ClockTimes._make(field[rows] for field in self)

    @staticmethod
    def of_day(times: Floats) -> "ClockTimes":
        """Times of day that have no date or offset."""
        count = len(times)
        return ClockTimes(np.zeros(count), times, np.full(count, np.nan), times == DAY_MS, np.zeros(count, dtype=bool))


def read_iso(texts: pa.Array) -> ClockTimes:
    """Text such as 2022-01-28, or 2022-01-28T17:30:00.5+01:00. A date is kept even if what follows it is no time."""
    parts = pc.extract_regex(texts, _ISO)

    def number(name: str) -> Floats:
        return np.nan_to_num(to_numbers(pc.replace_substring(pc.struct_field(parts, name), ",", ".")).values)

    def equals(name: str, text: str) -> Mask:
        return np.asarray(pc.equal(pc.struct_field(parts, name), text).fill_null(False))

    days = pc.struct_field(pc.extract_regex(texts, _DATE), "date").to_pandas()
    midnight = since_1970(pd.DatetimeIndex(pd.to_datetime(days, format="%Y-%m-%d", errors="coerce")))
    hour, minute, second = number("hour"), number("minute"), number("second")
    time = np.rint(((hour * 60 + minute) * 60 + second) * 1000)
    unreadable = np.asarray(parts.is_null()) | (minute >= 60) | (second >= 61) | (time > DAY_MS)
    offset = (number("zone_hour") * 60 + number("zone_minute")) * np.where(equals("sign", "-"), -MINUTE, MINUTE)
    time[unreadable], offset[unreadable | equals("zone", "")] = np.nan, np.nan
    return ClockTimes(midnight, time, offset, (hour == 24) & ~unreadable, equals("hour", ""))


def parse_timestamps(
    texts: Sequence[str], order: DateOrder | None = None, flag: str | None = None, languages: Sequence[str] = ()
) -> ClockTimes:
    """Dates and timestamps as people write them: in any order, with month names or AM and PM, or as a number.

    To take the order from the texts themselves, call `parse_timestamps(texts, find_date_order([texts]))`.

    Args:
        texts: With no padding. One that cannot be read gives NaN.
        order: That of dates such as 01/02/2024.
        flag: The option by which the user can give the order, for errors to name.
        languages: Those to prefer for a name such as `listopad`, which is not the same month in all.

    Raises:
        DataError: A date is only valid in another order, or it depends on an order or language that is not given.
    """
    times = read_iso(pa.array(texts, pa.string()))
    first, end = (_midnight(date(year, 1, 1)) for year in (YEARS.start, YEARS.stop))
    rest = np.flatnonzero(np.isnan(times.clock) | (times.midnight < first) | (times.midnight >= end))
    parts = [split_stamp(from_number(texts[row])) for row in rest.tolist()]
    days = {text: _midnight(dates.read_date(text, order, flag)) for text in dict.fromkeys(text for text, _ in parts)}
    days |= {text: _midnight(day) for text, day in read_named_dates(days, languages).items()}
    written = _read_clocks([time or "0" for _, time in parts])
    for field, values in zip(times, written, strict=True):
        field[rest] = values
    times.midnight[rest] = [days[text] for text, _ in parts]
    times.date_only[rest] = [not time for _, time in parts]
    return _with_real_offsets(times)


def parse_times_of_day(texts: Sequence[str]) -> ClockTimes:
    """Times such as 08:15, 8:15 PM or 08:00-08:15, with no date. A range gives its start."""
    return _with_real_offsets(_read_clocks(texts))


def find_date_order(
    batches: Iterable[Sequence[str]], flag: str | None = None, is_unbroken: Callable[[], bool] = bool
) -> DateOrder | None:
    """The order of day, month and year in a column of dates or timestamps. See `dates.find_order`."""
    return dates.find_order(
        ({split_stamp(from_number(text))[0] for text in texts} for texts in batches), flag, is_unbroken
    )


def is_date(text: str) -> bool:
    """Whether the text is a date in some order, with or without a time."""
    return len(text) > 5 and bool(dates.possible_dates(split_stamp(text)[0]))  # a shorter one, as 1.2.3, has no year


def is_iso_time(text: str) -> bool:
    return bool(re.fullmatch(ISO_TIME, text))


def since_1970(moments: pd.DatetimeIndex) -> Floats:
    """Milliseconds, or NaN for NaT."""
    return np.where(moments.isna(), np.nan, moments.to_numpy("datetime64[ms]").astype(np.int64))


def _midnight(day: date | None) -> float:
    return (day - date(1970, 1, 1)).days * DAY_MS if day else np.nan


def _read_clocks(texts: Sequence[str]) -> ClockTimes:
    mark = ":00 to " if are_hour_ranges(texts) else ":"
    texts = [
        re.sub(r"^(\d\d?)-(?=\d\d?$)", rf"\1{mark}", text) if len(text) <= 5 and "-" in text else text for text in texts
    ]
    time, offset = np.array([read_clock(text) or (None, None) for text in texts], dtype=float).reshape(-1, 2).T
    return ClockTimes.of_day(time)._replace(offset=offset)


def _with_real_offsets(times: ClockTimes) -> ClockTimes:
    """Tell an offset from the end of a range, as in 08:00-08:15: an offset does not move with the time."""
    dashed = times.offset <= 0
    ends = -times.offset[dashed]
    lengths = (ends - times.time_of_day[dashed]) % DAY_MS
    if len(np.unique(ends)) > 1 and ((lengths > 0) & (lengths <= _LONGEST_RANGE)).all():
        times.offset[:] = np.nan
    impossible = np.abs(times.offset) > WIDEST_OFFSET
    times.time_of_day[impossible], times.at_24[impossible] = np.nan, False
    return times
