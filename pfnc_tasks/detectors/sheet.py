"""Read a small table that a person keeps, however a spreadsheet or an editor has saved it."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from pathlib import Path

import numpy as np

from pfnc_tasks.config import limits
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.files.formats.cells import Sheet
from pfnc_tasks.ingest.files.hints import Hints
from pfnc_tasks.parsing.clocks import read_clock, split_stamp
from pfnc_tasks.parsing.conventions import DateOrder
from pfnc_tasks.parsing.dates import possible_dates
from pfnc_tasks.parsing.names import trimmed
from pfnc_tasks.parsing.timestamp_text import find_date_order, parse_timestamps

_DOTTED_DATE = re.compile(r"\d\d?\. ?\d\d?\. ?\d{4}")
_MOST_TITLES = 100  # lines above the header; chosen by judgement
_Numbered = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Rows:
    origin: str
    """The file, table or query, for messages."""
    header: list[str]
    """In lower case."""
    lines: _Numbered
    """The number and the cells of each line below the header that is not blank."""
    noun: str = "Line"

    def fields(self, cells: Sequence[str]) -> dict[str, str]:
        return dict(zip(self.header, cells, strict=False))

    def mistake(self, line: int, problem: object) -> ConfigError:
        return ConfigError(f"{self.noun} {line} of {self.origin}: {problem}")

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        """Names the line in whatever is wrong with it."""
        try:
            yield
        except (ValueError, DataError) as error:
            raise self.mistake(line, error) from None

    def refuse_repeated(self, columns: Iterable[str]) -> None:
        for name in columns:
            if self.header.count(name) > 1:
                raise ConfigError(f"{self.origin} has two columns named {name!r}.")

    def refuse_overlong(self, line: int, cells: Sequence[str]) -> None:
        if any(cells[len(self.header) :]):
            raise ConfigError(f"{self.noun} {line} of {self.origin} has more fields than its header.")

    def moments(self, columns: Sequence[str]) -> "Moments":
        """The dates and times in these columns."""
        fields = (self.fields(cells) for _, cells in self.lines)
        texts = list(dict.fromkeys(own.get(name, "") for own in fields for name in columns))
        return Moments(texts, self._date_order(texts))

    def _date_order(self, texts: Sequence[str]) -> DateOrder | None:
        """Wherever dates are written as 12.01.2022, the day comes first."""
        dotted = [match[0] for match in map(_DOTTED_DATE.match, texts) if match]
        if dotted and all("day-first" in possible_dates(text) for text in dotted):
            with suppress(DataError):
                others = [text for text in texts if not _DOTTED_DATE.match(text)]
                if find_date_order([others]) is None:
                    return "day-first"
        try:
            return find_date_order([texts])
        except DataError as error:
            raise ConfigError(f"In {self.origin}: {error}") from None


class Moments:
    """Dates and times by their text. They are parsed together, since each call of the parser takes milliseconds."""

    def __init__(self, texts: Sequence[str], order: DateOrder | None) -> None:
        self._order = order
        self._known = {text: _iso_moment(text) for text in texts if text}
        # An offset is told from the end of a range by comparing texts, so each one's are parsed apart.
        by_offset = defaultdict(list)
        for text in (text for text, moment in self._known.items() if moment is None):
            clock = read_clock(split_stamp(text)[1])
            by_offset[clock and clock.offset].append(text)
        for written in by_offset.values():
            with suppress(DataError):  # `read` raises it again, for the line that has the mistake
                self._known |= zip(written, _written_moments(written, order), strict=True)

    def read(self, text: str) -> date | datetime:
        """A bare date, or a time, which has a zone only if the text gives one."""
        if moment := self._known.get(text) or _written_moments([text], self._order)[0]:
            return moment
        raise ValueError(f"{text!r} is not a time. Write it as 2022-01-28 or 2022-01-28 06:30.")


def read_rows(path: Path) -> Rows:
    """The header is the first line that names a column `detector`, or else the first line."""
    if path.is_dir():
        raise ConfigError(f"Cannot read {path}: it is a folder.")
    try:
        lines = max(_readings_of(path), key=_header_width)
    except OSError as error:
        raise ConfigError(f"Cannot read {path}: {error.strerror}.") from None
    except DataError as error:
        # The readers of exports offer flags of `pfnc load` as the remedy, which do not apply here.
        problem = re.sub(r"\. [^.]*--(encoding|delimiter)\.$", ". Correct it, and save it as UTF-8.", str(error))
        raise ConfigError(f"Cannot read {path}. {problem}") from None
    start = _header_index(lines) or 0
    header = header_of(lines[start][1]) if lines else []
    refuse_long(len(lines) - start - 1, path)
    return Rows(str(path), header, lines[start + 1 :])


def refuse_long(lines: int, origin: object) -> None:
    if lines > limits.MAX_TABLE_LINES:
        raise ConfigError(
            f"There are more lines in {origin} than the limit of {limits.MAX_TABLE_LINES:,}. "
            "Check that it is not a table of readings, or remove the lines that no longer apply."
        )


def header_of(names: Iterable[object]) -> list[str]:
    """In lower case. `sum_of` may be written as words."""
    return [re.sub(r"^sum[\s-]*of$", "sum_of", str(name).strip().lower()) for name in names]


def cell_text(value: object) -> str:
    """A value from a database or a data frame, as a file would hold it."""
    if isinstance(value, float | Decimal):
        return f"{value:f}".partition(".")[0] if float(value).is_integer() else repr(float(value))
    if isinstance(value, bytes):
        return trimmed(value.decode(errors="replace"))
    return "" if value is None else trimmed(str(value))


def _iso_moment(text: str) -> date | datetime | None:
    for kind in (date, datetime):
        with suppress(ValueError):
            return kind.fromisoformat(text)  # in any year: databases write "for ever" as 9999-12-31
    return None


def _written_moments(texts: Sequence[str], order: DateOrder | None) -> list[date | datetime | None]:
    def moment(clock: float, offset: float, date_only: bool) -> date | datetime | None:
        if math.isnan(clock):
            return None
        local = datetime(1970, 1, 1) + timedelta(milliseconds=clock)
        if date_only:
            return local.date()
        return local if math.isnan(offset) else local.replace(tzinfo=timezone(timedelta(milliseconds=offset)))

    times = parse_timestamps(texts, order)
    return list(map(moment, times.clock.tolist(), times.offset.tolist(), times.date_only.tolist()))


def _readings_of(path: Path) -> list[_Numbered]:
    """The lines of each sheet of a workbook, or those of a text file under each delimiter."""
    from pfnc_tasks.ingest.files.formats.opening import open_sheets  # slow to import, and most runs have no such file

    if not path.stat().st_size:
        return [[]]
    readings: list[_Numbered] = []
    failures = []
    for delimiter in ",;\t|":
        try:
            sheets = open_sheets(path, Hints(delimiter=delimiter)).values()
            readings += (_lines(sheet, path) for sheet in sheets)
            if not any(sheet.delimiter for sheet in sheets):
                break
        except DataError as error:  # quotes are out of place under a wrong delimiter, too
            failures.append(error)
    if failures and not any(map(_header_width, readings)):
        raise failures[0]
    return readings or [[]]


def _lines(sheet: Sheet, path: Path) -> _Numbered:
    """Reading stops at the limit. A workbook's other sheets may be longer, and give no lines."""
    lines: _Numbered = []
    for block in sheet.blocks():
        block = block.take(np.asarray(block.codes.any(axis=1)))
        if (count := len(lines) + len(block)) > limits.MAX_TABLE_LINES + _MOST_TITLES:
            if sheet.delimiter or _header_width(lines + block.take(slice(_MOST_TITLES)).lines()):
                refuse_long(count, path)
            return []
        lines += [(number, list(map(trimmed, cells))) for number, cells in block.lines()]
    return lines


def _header_index(lines: _Numbered) -> int | None:
    """A title may be the one word "Detector", so a wider line is preferred."""
    named = [index for index, (_, cells) in enumerate(lines) if "detector" in map(str.lower, cells)]
    return next((index for index in named if sum(map(bool, lines[index][1])) > 1), named[0] if named else None)


def _header_width(lines: _Numbered) -> int:
    return 0 if (index := _header_index(lines)) is None else len(lines[index][1])
