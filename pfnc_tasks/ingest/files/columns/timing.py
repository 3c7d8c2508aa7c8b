"""Find the columns that say when, and read them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

import numpy as np

from pfnc_tasks.core.arrays import Ints
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.files.columns import date_parts
from pfnc_tasks.ingest.files.formats.cells import TextBlock
from pfnc_tasks.ingest.files.formats.table import Table
from pfnc_tasks.ingest.files.hints import Hints
from pfnc_tasks.parsing import names, roles
from pfnc_tasks.parsing.clocks import (
    DAY_MS,
    HOUR,
    any_clock,
    are_hour_ranges,
    from_number,
    read_clock,
    split_stamp,
    time_of_day_text,
    with_colons,
)
from pfnc_tasks.parsing.conventions import DateOrder
from pfnc_tasks.parsing.dates import with_separators
from pfnc_tasks.parsing.languages import languages_of
from pfnc_tasks.parsing.timestamp_text import ClockTimes, find_date_order, is_date, parse_times_of_day, parse_timestamps

_PROBED_ROWS = 60  # spread over the sample; chosen by judgement, to outvote units and footers
_ORDER_FLAG = "--date-order"

ClockNotation = Literal["written", "hours", "hhmm", "dotted", "fraction", "separated"]


@dataclass(frozen=True)
class Timing:
    date: tuple[int, ...]
    """One column, which may have the time too; or three."""
    time: tuple[int, ...] = ()
    """No column, or one, or hour and minute."""
    notation: ClockNotation = "written"
    order: DateOrder | None = None
    """None if no date depends on it."""
    is_compact: bool = False
    """Whether dates are digits alone, as 230214."""
    year_first: bool = True
    """Whether three date columns are year, month and day. If not, the year is last, and `order` gives the rest."""
    first_hour: int = 0
    """The number of the hour that starts at midnight, where minutes have a column too."""
    languages: tuple[str, ...] = ()
    """Those to prefer for the names of months."""
    written: str | None = None
    """A format for strptime, which reads all the date columns together."""

    @property
    def columns(self) -> tuple[int, ...]:
        return (*self.date, *self.time)

    def read(self, block: TextBlock) -> ClockTimes:
        texts, places = self.date_texts(block)
        dates = parse_timestamps(texts, self.order, _ORDER_FLAG, self.languages).take(places)
        return self.times_of_day(block)._replace(midnight=dates.midnight) if self.time else dates

    def times_of_day(self, block: TextBlock) -> ClockTimes:
        if not self.time:
            texts, places = self.date_texts(block)
            return parse_times_of_day([split_stamp(text)[1] for text in texts]).take(places)
        texts, places = _joined(block, self.time, self._clock_text)
        return parse_times_of_day([_as_written(text, self.notation) for text in texts]).take(places)

    def date_texts(self, block: TextBlock) -> tuple[list[str], Ints]:
        """The distinct dates as text, and each row's place among them."""
        if self.written:
            cells, places = block.combinations(self.date)
            return [_as_iso(" ".join(own), self.written) for own in cells], places
        texts, places = _joined(block, self.date, self._date_text)
        return list(map(with_separators, texts)) if self.is_compact else texts, places

    def _date_text(self, *parts: str) -> str:
        if self.year_first:
            parts = (f"20{parts[0]}"[-4:], *parts[1:])
        return ("-" if all(map(str.isdecimal, parts)) else " ").join(parts)

    def _clock_text(self, hour: str, minute: str) -> str:
        if not (hour.isdecimal() and minute.isdecimal()):
            return ""
        hours, minutes = divmod((int(hour) - self.first_hour) * 60 + int(minute), 60)  # the minute may be 60
        return f"{hours:02}:{minutes:02}" if int(minute) <= 60 else ""


def find_timing(table: Table, hints: Hints, preferred: Sequence[str], *, has_hours: bool = False) -> Timing:
    """`preferred` are the names that the source gives its timestamp. `has_hours` if each row holds a whole day."""
    if hints.timestamp_format:
        if not hints.timestamp:
            raise ConfigError("--timestamp-format needs --timestamp, to name the columns that it describes.")
        return Timing(
            tuple(table.column(name, "--timestamp") for name in hints.timestamp), written=hints.timestamp_format
        )
    if hints.timestamp:
        timing = _of_columns([table.column(name, "--timestamp") for name in hints.timestamp])
        digits = [cell for cell in table.sample.words(timing.date[0])[0] if re.fullmatch(r"\d{6}|\d{8}", cell)]
        timing = replace(timing, is_compact=len(timing.date) == 1 and bool(digits))
    else:
        timing = _guessed(table, set(map(names.alphanumeric, preferred)))
    if len(timing.time) == 1:
        timing = replace(timing, notation=_clock_notation(table, timing.time[0]))
    elif timing.time:
        timing = replace(timing, first_hour=int(date_parts.has_hours_from_one(table, *timing.time)))
    batches = (timing.date_texts(block)[0] for block in table.blocks())
    order = hints.date_order or find_date_order(
        batches, _ORDER_FLAG, lambda: has_hours or _spans_midnight(table, timing)
    )
    return replace(timing, order=order, languages=languages_of(hints.timezone))


def _spans_midnight(table: Table, timing: Timing) -> bool:
    """Whether the times of day run up to midnight and on from it, with no more than an hour's step."""
    times = timing.times_of_day(table.sample)
    clocks = np.unique(times.time_of_day[~np.isnan(times.time_of_day)])
    return len(clocks) > 1 and bool(DAY_MS - np.ptp(clocks) <= HOUR)


def closes_interval(table: Table, timing: Timing) -> bool:
    return roles.closes_interval(table.headers[timing.columns[-1]])


def opens_interval(table: Table, timing: Timing) -> bool:
    return roles.opens_interval(table.headers[timing.columns[-1]])


def says_utc(table: Table, timing: Timing) -> bool:
    return any(roles.says_utc(table.headers[column]) for column in timing.columns)


def _of_columns(columns: list[int]) -> Timing:
    if len(columns) > 5:
        raise ConfigError("--timestamp takes one column; a date and a time; or year, month, day, hour and minute.")
    dated = 3 if len(columns) >= 3 else 1
    return Timing(tuple(columns[:dated]), tuple(columns[dated:]))


def _guessed(table: Table, preferred: set[str]) -> Timing:
    sample = table.sample
    probed = [sample.row(row) for row in np.unique(np.linspace(0, len(sample) - 1, _PROBED_ROWS).astype(int))]
    cells = [[row[column] for row in probed if row[column]] for column in range(len(table.headers))]

    def holding(test: Callable[[str, str], object]) -> list[int]:
        """The columns in which most cells pass."""
        return [
            column
            for column, header in enumerate(table.headers)
            if any(test(header, cell) for cell in cells[column][len(cells[column]) // 2 :][:3])
            and 2 * sum(bool(test(header, cell)) for cell in cells[column]) >= len(cells[column])
        ]

    def score(column: int) -> tuple[bool, ...]:
        header = table.headers[column]
        varies = len(set(cells[column])) > 1
        timed = _has_times(cells[column])
        wanted = names.alphanumeric(header) in preferred
        unlikely = roles.is_bookkeeping(header), roles.closes_interval(header)
        return wanted and timed, varies, *(not flaw for flaw in unlikely), timed, roles.opens_interval(header)

    dated = holding(lambda name, cell: is_date(from_number(cell)) if _is_time(name, cell) else False)
    if dated:
        timing = Timing((max(dated, key=score),))
    elif (parts := date_parts.date_columns(table))[0]:
        timing = Timing(parts[0], year_first=parts[1])
    else:
        timing = Timing(date_parts.compact_date(table), is_compact=True)
    if not (day := timing.date):
        raise DataError(
            f"No column holds dates that can be read. Its columns are {table.listed()}, and its first row is "
            f"{', '.join(probed[0][:8])}. Name the column with --timestamp, or the header with --header-row."
        )
    if dated and _has_times(cells[day[0]]):
        return Timing(day)
    timed = [
        c for c in holding(lambda _, cell: not cell.isdigit() and read_clock(time_of_day_text(cell))) if c not in day
    ]
    timed = [column for column in timed if column not in dated or score(column)[1:3] == (True, True)]
    if timed:
        best = max(timed, key=score)
        return Timing((best,)) if best in dated else replace(timing, time=(best,))
    return replace(timing, time=date_parts.clock_columns(table, day))


def _has_times(cells: list[str]) -> bool:
    """A date may be written with a time that is always the same."""
    return len({split_stamp(from_number(cell))[1] for cell in cells} - {""}) > 1


def _is_time(header: str, cell: str) -> bool:
    """A bare number is a time only under a name that says so."""
    return not re.fullmatch(r"\d+([.,]\d+)?", cell) or roles.is_time(header)


def _clock_notation(table: Table, column: int) -> ClockNotation:
    texts = [text.replace(",", ".") for text in table.sample.words(column)[0] if text]
    numbers = [float(text) for text in texts if re.fullmatch(r"\d+(\.\d+)?(e-\d+)?", text)]
    if 2 * len(numbers) <= len(texts):
        separated = sum(bool(re.fullmatch(r"\d\d?([-_ .])\d\d(\1\d\d)?", text)) for text in texts)
        return "separated" if 2 * separated > len(texts) and not are_hour_ranges(texts) else "written"
    if all(number % 1 == 0 for number in numbers):
        if max(numbers) <= 24:
            return "hours"
        if 100 <= max(numbers) <= 2400 and all(number % 100 < 60 for number in numbers):
            return "hhmm"
    elif max(numbers) <= 1:
        return "fraction"
    elif max(numbers) <= 24 and all(round(number % 1, 2) < 0.6 for number in numbers) and _has_two_places(texts):
        return "dotted"
    raise DataError(
        f"Column {table.headers[column]!r} holds numbers up to {max(numbers):g}, which are not clearly times of day. "
        "Write them as 08:15, 0815 or whole hours."
    )


def _has_two_places(texts: list[str]) -> bool:
    """As 7.30 has. A decimal hour would be 7.5."""
    return all(re.fullmatch(r"\d\d?\.\d\d", text) for text in texts if text[0].isdigit())


def _as_iso(text: str, written: str) -> str:
    """Empty if the text is not of this format."""
    try:
        return datetime.strptime(text, written).isoformat()
    except (ValueError, re.error) as error:
        if isinstance(error, re.error) or "in format" in str(error):
            raise ConfigError(f"--timestamp-format {written!r} is no format for strptime: {error}.") from None
        return ""


def _as_written(text: str, notation: ClockNotation) -> str:
    if notation == "separated":
        return any_clock(text)
    if notation == "dotted":
        return with_colons(text)
    if notation == "written" or not re.fullmatch(r"\d+([.,]\d+)?(e-\d+)?", text):
        return time_of_day_text(text)
    number = float(text.replace(",", "."))
    seconds = round(
        {"hours": number * 3600, "hhmm": number // 100 * 3600 + number % 100 * 60}.get(notation, number * 86400)
    )
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _joined(block: TextBlock, columns: tuple[int, ...], join: Callable[..., str]) -> tuple[list[str], Ints]:
    if len(columns) == 1:
        return block.words(columns[0])
    combinations, places = block.combinations(columns)
    combinations = [tuple(re.sub(r"[.,]0+$", "", cell) for cell in cells) for cells in combinations]
    return [join(*cells) if all(cells) else "" for cells in combinations], places
