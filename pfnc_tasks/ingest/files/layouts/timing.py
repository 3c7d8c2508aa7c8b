"""Find the columns that say when, and read them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pfnc_tasks.core.arrays import Ints
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.files.formats.cells import Block
from pfnc_tasks.ingest.files.formats.table import Table
from pfnc_tasks.ingest.files.hints import Hints
from pfnc_tasks.parsing import names, roles
from pfnc_tasks.parsing.clocks import from_number, read_clock, split_stamp
from pfnc_tasks.parsing.conventions import DateOrder
from pfnc_tasks.parsing.timestamp_text import ClockTimes, find_date_order, is_date, parse_times_of_day, parse_timestamps

_PROBED_ROWS = 60
_ORDER_FLAG = "--date-order"

ClockNotation = Literal["written", "hours", "hhmm", "fraction"]


@dataclass(frozen=True)
class Timing:
    date: tuple[int, ...]
    """One column, which may have the time too; or year, month and day."""
    time: tuple[int, ...] = ()
    """No column, or one, or hour and minute."""
    form: ClockNotation = "written"
    order: DateOrder | None = None
    """None if no date depends on it."""

    @property
    def columns(self) -> tuple[int, ...]:
        return (*self.date, *self.time)

    def read(self, block: Block) -> ClockTimes:
        texts, places = _date_texts(block, self.date)
        dates = parse_timestamps(texts, self.order, _ORDER_FLAG).take(places)
        if not self.time:
            return dates
        texts, places = _joined(block, self.time, lambda *cells: ":".join(cell.zfill(2) for cell in cells))
        times = parse_times_of_day([_as_written(text, self.form) for text in texts]).take(places)
        return times._replace(midnight=dates.midnight)


def find_timing(table: Table, hints: Hints, preferred: Sequence[str]) -> Timing:
    """`preferred` are the names that the source gives its timestamp."""
    if hints.timestamp:
        timing = _of_columns([table.column(name, "--timestamp") for name in hints.timestamp])
    else:
        timing = _guessed(table, set(map(names.alphanumeric, preferred)))
    form = _clock_form(table, timing.time[0]) if len(timing.time) == 1 else "written"
    batches = (_date_texts(block, timing.date)[0] for block in table.blocks())
    return replace(timing, form=form, order=hints.date_order or find_date_order(batches, _ORDER_FLAG))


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

    def named(*words: str) -> tuple[int, ...]:
        found = (
            [c for c, name in enumerate(table.headers) if re.fullmatch(w, names.alphanumeric(name))] for w in words
        )
        return tuple(columns[0] for columns in found if columns)

    dated = holding(lambda name, cell: is_date(from_number(cell)) if _is_time(name, cell) else False)
    day = (max(dated, key=score),) if dated else named("year|yr|jahr", "month|monat", "day|tag")
    if len(day) != (1 if dated else 3):
        raise DataError(
            f"No column holds dates that can be read. Its columns are {table.listed()}, and its first row is "
            f"{', '.join(probed[0][:8])}. Name the column with --timestamp, or the header with --header-row."
        )
    if dated and _has_times(cells[day[0]]):
        return Timing(day)
    timed = [
        c for c in holding(lambda _, cell: not cell.isdigit() and read_clock(split_stamp(cell)[1])) if c not in day
    ]
    timed = [column for column in timed if column not in dated or score(column)[1:3] == (True, True)]
    if timed:
        best = max(timed, key=score)
        return Timing((best,)) if best in dated else Timing(day, (best,))
    hour = named("(start)?(hour|hr|stunde|heure|hora|uur)(ofday|ending|beginning)?")
    time = (*hour, *named("min|minute")) if hour else named("(start|end|local)?(time|zeit|uhrzeit|hhmm)")
    return Timing(day, tuple(column for column in time if column not in day))


def _has_times(cells: list[str]) -> bool:
    """A date may be written with a time that is always the same."""
    return len({split_stamp(from_number(cell))[1] for cell in cells} - {""}) > 1


def _is_time(header: str, cell: str) -> bool:
    """A bare number is a time only under a name that says so."""
    return not re.fullmatch(r"\d+([.,]\d+)?", cell) or roles.is_time(header)


def _clock_form(table: Table, column: int) -> ClockNotation:
    texts = [text.replace(",", ".") for text in table.sample.words(column)[0] if text]
    numbers = [float(text) for text in texts if re.fullmatch(r"\d+(\.\d+)?(e-\d+)?", text)]
    if 2 * len(numbers) <= len(texts):
        return "written"
    if all(number % 1 == 0 for number in numbers):
        if max(numbers) <= 24:
            return "hours"
        if 100 <= max(numbers) <= 2400 and all(number % 100 < 60 for number in numbers):
            return "hhmm"
    elif max(numbers) <= 1:
        return "fraction"
    raise DataError(
        f"Column {table.headers[column]!r} holds numbers up to {max(numbers):g}, which are not clearly times of day. "
        "Write them as 08:15, 0815 or whole hours."
    )


def _as_written(text: str, form: ClockNotation) -> str:
    if form == "written" or not re.fullmatch(r"\d+([.,]\d+)?(e-\d+)?", text):
        return split_stamp(text)[1]
    number = float(text.replace(",", "."))
    seconds = round(
        {"hours": number * 3600, "hhmm": number // 100 * 3600 + number % 100 * 60}.get(form, number * 86400)
    )
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _joined(block: Block, columns: tuple[int, ...], join: Callable[..., str]) -> tuple[list[str], Ints]:
    if len(columns) == 1:
        return block.words(columns[0])
    combinations, places = block.combinations(columns)
    return [join(*cells) if all(cells) else "" for cells in combinations], places


def _date_texts(block: Block, columns: tuple[int, ...]) -> tuple[list[str], Ints]:
    return _joined(block, columns, lambda year, *rest: "-".join((f"20{year}"[-4:], *rest)))
