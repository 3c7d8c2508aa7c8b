"""Find times that are written as bare numbers: 230214, or a column each for year, month, day, hour and minute."""

import re
from collections.abc import Sequence
from datetime import timedelta
from itertools import pairwise

from pfnc_tasks.ingest.files.formats.table import Table
from pfnc_tasks.parsing import names, roles, vocabulary
from pfnc_tasks.parsing.dates import possible_dates, with_separators
from pfnc_tasks.parsing.named_dates import is_calendar_name
from pfnc_tasks.parsing.vocabulary import Words

_YEARS = range(1980, 2100)  # narrower than in a written date, since a bare number may be an id
_MOST_SEARCHED = 60  # columns: times stand near the start of a row
_AFFIXES = r"^(start|end|local|count|reading) ?| ?(of ?day|ending|beginning|start|end|no|nr|utc|local)$"


def compact_date(table: Table) -> tuple[int, ...]:
    """A column such as 230214 or 14022023. Without a time's name it must have two days in a row, as ids seldom do."""
    for column in _searched(table):
        cells, header = _cells(table, column), table.headers[column]
        options = [possible_dates(with_separators(cell)) for cell in cells if re.fullmatch(r"\d{5,8}", cell)]
        if not _is_most(sum(map(bool, options)), cells) or roles.id_rank(header):
            continue
        orders = {order for each in options for order in each}
        days = [sorted(each[order] for each in options if order in each) for order in orders]
        if roles.is_time(header) or any(b - a == timedelta(days=1) for each in days for a, b in pairwise(each)):
            return (column,)
    return ()


def date_columns(table: Table) -> tuple[tuple[int, ...], bool]:
    """Year, month and day; and whether they are known to be in that order. If not, they are in the file's."""
    years = [
        column for column in _searched(table) if _numbers(table, column) <= set(_YEARS) and _numbers(table, column)
    ]
    year = _named(table, vocabulary.YEAR, range(_YEARS.stop), ()) or tuple(years[:1])
    month = _named(table, vocabulary.MONTH, range(1, 13), year)
    day = _named(table, vocabulary.DAY, range(1, 32), (*year, *month))
    if year and month and day:
        return (*year, *month, *day), True

    def fits(column: int, most: int) -> bool:
        return 0 <= column < len(table.headers) and _holds(table, column, range(1, most + 1))

    for column in years:
        if fits(column + 1, 12) and fits(column + 2, 31) and not (fits(column - 1, 31) and fits(column - 2, 31)):
            return (column, column + 1, column + 2), True
        if fits(column - 1, 31) and fits(column - 2, 31):
            return (column - 2, column - 1, column), False
    return (), True


def clock_columns(table: Table, date: Sequence[int]) -> tuple[int, ...]:
    """The hour and perhaps the minute, or a time such as 0815."""
    free = [column for column in _searched(table) if column not in date]
    unnamed = [c for c in free if not (roles.id_rank(table.headers[c]) or roles.measure_kind(table.headers[c]))]
    # A name of one or two letters may mean something else, such as H for heavy vehicles.
    hours = [c for c in free if _is_named(table, c, vocabulary.HOUR)]
    hours = [c for c in hours if len(table.headers[c]) > 2 or _holds(table, c, range(25))]
    hours = sorted(hours, key=lambda column: roles.closes_interval(table.headers[column]))
    hours += [c for c in free if _is_named(table, c, vocabulary.TIME_OF_DAY)]
    hours += [c for c in unnamed if _numbers(table, c) in (set(range(24)), set(range(1, 25)))]
    if not hours:
        return tuple(column for column in unnamed if _is_day_of_hhmm(_numbers(table, column)))[:1]
    if not _holds(table, hours[0], range(25)):
        return (hours[0],)
    minute = _named(table, vocabulary.MINUTE, range(61), (*date, hours[0]))
    following = [c for c in unnamed if c == hours[0] + 1 and _is_hour_of_minutes(_numbers(table, c))]
    return (hours[0], *(minute or following))


def has_hours_from_one(table: Table, hour: int, minute: int) -> bool:
    """Whether 1 is the first hour of the day, as 24 with 15 minutes shows."""
    pairs, _ = table.sample.combinations([hour, minute])
    return any(first == "24" and second.strip("0") for first, second in pairs)


def _is_day_of_hhmm(numbers: set[int]) -> bool:
    return (
        {number // 100 % 24 for number in numbers} == set(range(24))
        and max(numbers) <= 2400
        and ({number % 100 for number in numbers} == {0} or _is_hour_of_minutes({number % 100 for number in numbers}))
    )


def _is_hour_of_minutes(numbers: set[int]) -> bool:
    steps = (step for step in (1, 2, 3, 5, 6, 10, 15, 20, 30) if len(numbers) * step == 60)
    return any(numbers in (set(range(0, 60, step)), set(range(step, 61, step))) for step in steps)


def _named(table: Table, words: Words, allowed: range, taken: Sequence[int]) -> tuple[int, ...]:
    """The first column of such a name that holds such values. So the first `MM` is a month, and the next a minute."""
    found = (c for c in _searched(table) if c not in taken and _is_named(table, c, words) and _holds(table, c, allowed))
    return tuple(found)[:1]


def _is_named(table: Table, column: int, words: Words) -> bool:
    name = names.name_words(table.headers[column])
    return roles.is_word(name, words) or roles.is_word(re.sub(_AFFIXES, "", name), words)


def _holds(table: Table, column: int, allowed: range) -> bool:
    """Months may be given by name."""
    if numbers := _numbers(table, column):
        return all(number in allowed for number in numbers)
    cells = _cells(table, column)
    return allowed == range(1, 13) and len(cells) < 20 and _is_most(sum(map(is_calendar_name, cells)), cells)


def _numbers(table: Table, column: int) -> set[int]:
    """Its distinct values, if most of its cells are whole numbers. The others may be units or a footer."""
    cells = _cells(table, column)
    numbers = [int(match[1]) for cell in cells if (match := re.fullmatch(r"(\d{1,9})([.,]0+)?", cell))]
    return set(numbers) if _is_most(len(numbers), cells) else set()


def _is_most(count: int, cells: list[str]) -> bool:
    return 2 * count >= len(cells) > 0


def _cells(table: Table, column: int) -> list[str]:
    return list(filter(None, table.sample.words(column)[0]))


def _searched(table: Table) -> range:
    return range(min(len(table.headers), _MOST_SEARCHED))
