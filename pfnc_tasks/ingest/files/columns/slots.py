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
_TIMED = re.compile(rf"(\D*)({_CLOCK}|\d\d?(?=\s*{RANGE_SIGN}\s*{_CLOCK}))(\s*{RANGE_SIGN}\s*{_CLOCK})?(\D*)", re.I)
_NUMBERED = re.compile(rf"(\D*)(\d{{1,4}})(\s*(?:_|{RANGE_SIGN})\s*\d{{1,4}})?(\D*)")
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
    # The row below the header may be readings, where 12.35 is no time.
    for labels in (list(map(with_colons, table.headers)), *table.neighbours):
        if groups := _grouped(labels, _TIMED):
            ranges = all(match[3] for group in groups.values() for match in group.values())
            return _agreed({name: _clocks(group) for name, group in groups.items()}, ranges)
    numbered = {name: _numbered(group, hints) for name, group in _grouped(table.headers, _NUMBERED).items()}
    found = {name: slots for name, slots in numbered.items() if slots}
    return _agreed({name: times for name, (times, _) in found.items()}, all(start for _, start in found.values()))


def _grouped(labels: list[str], pattern: re.Pattern[str]) -> dict[str, dict[int, re.Match[str]]]:
    groups: dict[str, dict[int, re.Match[str]]] = defaultdict(dict)
    for column, label in enumerate(labels):
        if (match := pattern.fullmatch(label)) and not re.fullmatch(r"column \d+", label):
            groups[f"{match[1]} {match[4]}".strip().lower()][column] = match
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
