"""Find the columns that each hold one slot: 00:15, V01, or a whole timestamp."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from pfnc_tasks.config.durations import milliseconds, parse_duration
from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.files.columns.timing import find_timing
from pfnc_tasks.ingest.files.formats.cells import blocks_of
from pfnc_tasks.ingest.files.formats.table import Table
from pfnc_tasks.ingest.files.hints import Hints
from pfnc_tasks.parsing.clocks import DAY_MS, HOUR, MINUTE, RANGE_SIGN, read_clock, with_colons
from pfnc_tasks.parsing.conventions import DateOrder
from pfnc_tasks.parsing.timestamp_text import ClockTimes, is_date

_HALF = r"\s*[ap]\.?m(?![^\W\d])\.?"
_CLOCK = rf"\d\d?(?:[:h]\d\d(?::\d\d(?:\.\d+)?)?(?:{_HALF})?|{_HALF}|h\b)"
_TIMED = rf"(?i:({_CLOCK}|\d\d?(?=\s*{RANGE_SIGN}\s*{_CLOCK}))(\s*{RANGE_SIGN}\s*{_CLOCK})?)"
_NUMBERED = rf"(\d{{1,4}})(\s*(?:_|{RANGE_SIGN})\s*\d{{1,4}})?"
_AROUND = (r"(\D*){}(\D*)", r"(\D+\d\d?[^\d:]+){}(\D*)", r"(\D*){}([^\d:]+\d\d?\D*)")
"""The rest of a slot's heading, which may number a direction or a lane: H07, R1H07 or H07_R1."""
_SLOTS_IN_A_DAY = (24, 48, 72, 96, 144, 240, 288, 480, 720, 1440, 2880)
_FEWEST_SLOTS = 3  # two such headings may be a start and an end


@dataclass(frozen=True)
class Slots:
    columns: dict[str, list[int]]
    """By the rest of their label, which may name a measure."""
    times: ClockTimes
    """Of each slot: since its row's midnight, unless its label has the date too."""
    are_starts: bool
    """Whether the labels leave no doubt that `times` open their slots."""
    order: DateOrder | None = None


def dated_slots(table: Table, hints: Hints) -> Slots | None:
    """Columns that are headed by a whole timestamp."""
    columns = [column for column, header in enumerate(table.headers) if is_date(header) and not header.isdigit()]
    if len(columns) < _FEWEST_SLOTS or 2 * len(columns) < len(table.headers):
        return None
    labels = next(blocks_of([table.headers[column]] for column in columns))
    as_rows = replace(table, headers=["time"], sample=labels, is_whole=True)
    timing = find_timing(as_rows, replace(hints, timestamp=["time"]), ())
    times = timing.read(labels)
    if np.isnan(times.clock).any():
        label = table.headers[columns[int(np.isnan(times.clock).argmax())]]
        raise DataError(f"The time in the heading {label!r} cannot be read. Correct it.")
    return Slots({"": columns}, times, False, timing.order)


def daily_slots(table: Table, hints: Hints) -> Slots | None:
    """Columns that are headed by a time of day, or else numbered."""
    # R1H07 is the hour 7 of direction 1, and not seven minutes past one.
    of_directions = _grouped(table.headers, _AROUND[1].format(_NUMBERED)).values()
    for around in _AROUND[any(len(group) in _SLOTS_IN_A_DAY for group in of_directions) :]:
        # The row below the header may be readings, where 12.35 is no time.
        for labels in (list(map(with_colons, table.headers)), *table.neighbours):
            if groups := _grouped(labels, around.format(_TIMED)):
                ranges = all(match[3] for group in groups.values() for match in group.values())
                return _agreed({name: _clocks(group) for name, group in groups.items()}, ranges)
        groups = _grouped(table.headers, around.format(_NUMBERED))
        if found := {name: slots for name, group in groups.items() if (slots := _numbered(group, hints))}:
            return _agreed({name: own for name, (own, _) in found.items()}, all(start for _, start in found.values()))
    return None


def has_hours(table: Table) -> bool:
    """Whether the headings may be the slots of a whole day."""
    groups = (_grouped(table.headers, around.format(slot)) for around in _AROUND for slot in (_TIMED, _NUMBERED))
    return any(len(group) in _SLOTS_IN_A_DAY for found in groups for group in found.values())


def half_day_slots(table: Table) -> Slots | None:
    """Columns that would fill twelve hours: numbered from 0 or 1, or with times that start at 12 or just after."""
    timed = _grouped(list(map(with_colons, table.headers)), _AROUND[0].format(_TIMED))
    groups = timed or _grouped(table.headers, _AROUND[0].format(_NUMBERED))
    if len(groups) != 1:
        return None
    ((name, group),) = groups.items()
    if 2 * len(group) not in _SLOTS_IN_A_DAY:
        return None
    step, places = DAY_MS // 2 // len(group), np.arange(len(group))
    if timed:
        clocks = [read_clock(match[2] + (match[3] or "")) for match in group.values()]
        numbers = np.array([clock.milliseconds / step if clock else np.nan for clock in clocks])
    else:
        numbers = np.array([int(match[2]) for match in group.values()])
    if not any(((numbers - first) % len(group) == places).all() for first in (0, 1)):
        return None
    return Slots({name: list(group)}, ClockTimes.of_day(places * float(step)), True)


def _grouped(labels: list[str], pattern: str) -> dict[str, dict[int, re.Match[str]]]:
    """By the rest of the label, in the case in which it is first written."""
    groups: dict[str, dict[int, re.Match[str]]] = defaultdict(dict)
    spellings: dict[str, str] = {}
    for column, label in enumerate(labels):
        if (match := re.fullmatch(pattern, label)) and not re.fullmatch(r"column \d+", label):
            rest = f"{match[1]} {match[4]}".strip()
            groups[spellings.setdefault(rest.lower(), rest)][column] = match
    return {name: group for name, group in groups.items() if len(group) >= _FEWEST_SLOTS}


def _clocks(group: dict[int, re.Match[str]]) -> dict[int, int]:
    times = {}
    for column, match in group.items():
        clock = read_clock(match[2] + (match[3] or ""))
        if clock is None:
            raise DataError(f"The heading {match[0]!r} is not clearly a time of day. Write it as 08:15 or 8:15 AM.")
        times[column] = clock.milliseconds
    *_, before, last = times
    if times[last] == 0 and times[before] == max(times.values()) >= 22 * HOUR:
        times[last] = DAY_MS
    clocks = list(times.values())
    back = np.flatnonzero(np.diff(clocks) <= 0)
    # Slots that run from 06:00 to 05:00 may end on the next day. In any other order, they can only be of one.
    if len(set(clocks)) < len(clocks) or (len(back) == 1 and clocks[-1] < clocks[0]):
        raise DataError(
            f"Its slots start again at {list(group.values())[back[0] + 1][0]!r}, so their date or half of the day is "
            "unclear. Give each date one row, with its slots on the 24-hour clock."
        )
    return dict(sorted(times.items(), key=lambda item: item[1]))


def _numbered(group: dict[int, re.Match[str]], hints: Hints) -> tuple[dict[int, int], bool] | None:
    """Each column's time, and whether that is sure to be its start."""
    group = dict(sorted(group.items(), key=lambda item: int(item[1][2])))
    numbers = np.array([int(match[2]) for match in group.values()])
    clocks = numbers // 100 * HOUR + numbers % 100 * MINUTE
    steps = set(np.diff(clocks).tolist())
    if len(steps) == 1 and min(steps) >= 5 * MINUTE and 100 <= numbers[-1] <= 2400 and (numbers % 100 < 60).all():
        return dict(zip(group, clocks.tolist(), strict=True)), all(match[3] for match in group.values())
    if (np.diff(numbers) != 1).any():
        return None
    ends = [re.sub(r"\D", "", match[3] or "") for match in group.values()]
    if all(end and int(end) % 24 == (start + 1) % 24 for start, end in zip(numbers, ends, strict=True)):  # 7-8, 8-9
        return (dict(zip(group, (numbers * HOUR).tolist(), strict=True)), True) if numbers[-1] < 24 else None
    if numbers[0] <= 1 and len(numbers) in _SLOTS_IN_A_DAY and not hints.interval:
        step = DAY_MS // len(numbers)
    elif hints.interval:
        step = milliseconds(parse_duration(hints.interval))
    else:
        return None
    from_one = numbers[0] > 0 and (numbers[-1] * step == DAY_MS or hints.stamps == "end")
    starts = (numbers - from_one) * step
    return (dict(zip(group, starts.tolist(), strict=True)), True) if starts[-1] < DAY_MS else None


def _agreed(groups: dict[str, dict[int, int]], are_starts: bool) -> Slots | None:
    if not groups:
        return None
    first, *others = (list(times.values()) for times in groups.values())
    if any(other != first for other in others):
        raise DataError("It has several sets of slot columns, for different times. Export each measure on its own.")
    times = ClockTimes.of_day(np.array(first, dtype=float))
    return Slots({name: list(columns) for name, columns in groups.items()}, times, are_starts)
