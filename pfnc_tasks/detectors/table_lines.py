"""Turn the lines of a table of detectors into stays, and name the line of each mistake."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import pairwise

from pfnc_tasks.core.days import DAY
from pfnc_tasks.core.wording import some_of
from pfnc_tasks.detectors.sheet import Moments, Rows
from pfnc_tasks.detectors.table import DetectorTable, Place, Stay
from pfnc_tasks.detectors.table_sums import read_parts, refuse_impossible_sums
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.parsing.conventions import DecimalMark
from pfnc_tasks.parsing.numbers import parse_numbers

COLUMNS = (
    *("detector", "name", "site", "sum_of", "road", "direction", "position", "latitude", "longitude"),
    *("start", "end", "replaces"),
)
_NULLS = ("null", "n/a", "#n/a", "nan", "nat", "\\n", "-")  # as exports write an empty cell


@dataclass
class _Line:
    number: int
    stay: Stay
    replaces: str = ""
    sum_of: str = ""


def table_of(rows: Rows) -> DetectorTable:
    if "detector" not in rows.header:
        found = f" It has: {some_of(map(repr, rows.header), 12)}." if rows.header else " It is empty."
        raise ConfigError(f"{rows.origin} has no column 'detector', for each detector's id as in the source.{found}")
    rows.refuse_repeated(COLUMNS)
    rows = replace(rows, lines=[line for line in rows.lines if not is_comment(rows, line[1])])
    for number, cells in rows.lines:
        rows.refuse_overlong(number, cells)
    moments, lines = rows.moments(("start", "end")), []
    columns = (_numbers(rows, name) for name in ("position", "latitude", "longitude"))
    for (number, cells), position, latitude, longitude in zip(rows.lines, *columns, strict=True):
        given = {name: cell for name, cell in rows.fields(cells).items() if name == "detector" or not _is_null(cell)}
        fields = defaultdict(str, given)
        with rows.at(number):
            written = fields["road"], fields["direction"]
            road, direction = (" ".join(text.casefold().split()) for text in written)
            place = Place(road, direction, position, _coordinates(latitude, longitude), written, fields["site"])
            lines.append(_Line(number, _stay(fields, place, moments), fields["replaces"], fields["sum_of"]))
    known = {name for line in lines for name in (line.stay.detector, line.replaces) if name}
    for line in lines:
        with rows.at(line.number):
            line.stay = replace(line.stay, sum_of=read_parts(line.sum_of, line.stay.detector, known))
    _link_replacements(rows, lines)
    _refuse_duplicates(rows, lines)
    table = DetectorTable(line.stay for line in lines)
    refuse_impossible_sums(rows, table, [line.number for line in lines])
    return table


def _is_null(cell: str) -> bool:
    return cell.lower() in _NULLS


def is_comment(rows: Rows, cells: Sequence[str]) -> bool:
    return cells[0].startswith("# ") or (cells[0].startswith(("#", "```")) and len(cells) < len(rows.header))


def _numbers(rows: Rows, column: str) -> list[float | None]:
    """Three places after the only separator, as in milepost 106.451, are a fraction unless the column shows more."""
    texts = [rows.fields(cells).get(column, "").removesuffix("°") for _, cells in rows.lines]
    mark: DecimalMark = "point" if any("." in text for text in texts) else "comma"
    try:
        numbers = parse_numbers(texts, None if column == "position" else mark)
    except DataError:
        numbers = parse_numbers(texts, mark)
    if numbers.stray.any():
        first = int(numbers.stray.argmax())
        raise rows.mistake(rows.lines[first][0], f"its {column}, {texts[first]!r}, is not a number.")
    return [None if math.isnan(value) else value for value in numbers.values.tolist()]


def _coordinates(latitude: float | None, longitude: float | None) -> tuple[float, float] | None:
    for name, value, limit in (("latitude", latitude, 90), ("longitude", longitude, 180)):
        if value is not None and abs(value) > limit:
            raise ValueError(
                f"its {name}, {value:.10g}, is not between -{limit} and {limit}. "
                "Give decimal degrees, and check that the two columns are not swapped."
            )
    if latitude is None or longitude is None or latitude == longitude == 0:  # inventories write 0, 0 for "unknown"
        return None
    return latitude, longitude


def _stay(fields: Mapping[str, str], place: Place, moments: Moments) -> Stay:
    def day(column: str, default: date) -> date:
        moment = moments.read(fields[column]) if fields[column] else default
        return moment.date() if isinstance(moment, datetime) else moment

    if not fields["detector"]:
        raise ValueError("it names no detector.")
    start, end = day("start", date.min), day("end", date.max)
    if end < start:
        raise ValueError(f"its end ({end}) is before its start ({start}).")
    return Stay(fields["detector"], start, end, place, fields["name"])


def _by_detector(lines: Sequence[_Line]) -> dict[str, list[int]]:
    """The indexes of each one's lines, in order of time."""
    own = defaultdict(list)
    for index in sorted(range(len(lines)), key=lambda index: lines[index].stay.start):
        own[lines[index].stay.detector].append(index)
    return own


def _link_replacements(rows: Rows, lines: list[_Line]) -> None:
    """A detector that is replaced and has no line of its own is given one, at its successor's place."""
    own = _by_detector(lines)
    successors: dict[int, _Line] = {}
    for line in [line for line in lines if line.replaces]:
        if line.replaces not in own:
            own[line.replaces] = [len(lines)]
            lines.append(_Line(line.number, replace(line.stay, detector=line.replaces, start=date.min, end=date.max)))
        earlier = [index for index in own[line.replaces] if lines[index].stay.start < line.stay.start]
        old = (earlier or own[line.replaces])[-1]
        if (other := successors.setdefault(old, line)) is not line:
            problem = f"{line.replaces!r} is already replaced in {rows.noun.lower()} {other.number}."
            raise rows.mistake(line.number, f"{problem} Only one detector can take its place.")
        line.stay = replace(line.stay, replaces=old)
    for first in [index for index in successors if lines[index].stay.replaces is None]:
        while (new := successors.pop(first, None)) is not None:
            with rows.at(new.number):
                _hand_over(lines[first], new)
            first = next(index for index in own[new.stay.detector] if lines[index] is new)
    if successors:  # no chain that has a first detector leads to these
        cycle = [min(successors.values(), key=lambda line: line.number)]
        while len(cycle) == 1 or cycle[-1] is not cycle[0]:
            cycle.append(lines[cycle[-1].stay.replaces or 0])
        chain = " replaces ".join(repr(line.stay.detector) for line in cycle)
        raise rows.mistake(cycle[0].number, f"the replacements form a cycle: {chain}.")


def _hand_over(old: _Line, new: _Line) -> None:
    """One of the two dates is enough. The place has one detector at a time, so the new one's start prevails."""
    if new.stay.start == date.min and old.stay.end < date.max:
        new.stay = replace(new.stay, start=old.stay.end + DAY)
    if new.stay.start > date.min:
        if not old.stay.start < new.stay.start <= new.stay.end:
            raise ValueError(f"its days do not come after those of {old.stay.detector!r}, which it replaces.")
        old.stay = replace(old.stay, end=min(old.stay.end, new.stay.start - DAY))
    place, name = new.stay.place or Place(), new.stay.name
    if replace(place, site="") == Place():
        place, name = old.stay.place or place, name or old.stay.name
    place = replace(place, site=new.stay.site or old.stay.site)
    new.stay = replace(new.stay, place=place, name=name, sum_of=new.stay.sum_of or old.stay.sum_of)


def _refuse_duplicates(rows: Rows, lines: Sequence[_Line]) -> None:
    """A detector that moved has a line for each place. The day of the move may be in both, and goes to the later."""
    for indexes in _by_detector(lines).values():
        for earlier, later in pairwise(lines[index] for index in indexes):
            if earlier.stay.end > later.stay.start or earlier.stay.start == later.stay.start:
                first, second = sorted((earlier.number, later.number))
                raise rows.mistake(
                    second,
                    f"{later.stay.detector!r} is a duplicate of {rows.noun.lower()} {first}. "
                    "If it moved, give each an end or a start, so that their days do not overlap.",
                )
            earlier.stay = replace(earlier.stay, end=min(earlier.stay.end, later.stay.start - DAY))
