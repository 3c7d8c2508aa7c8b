"""Find the columns that count vehicles by speed or by class, such as `41-45 MPH` and `Class 3`."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pfnc_tasks.ingest.files.columns.statistics import NEARLY_ALL, ColumnStatistics
from pfnc_tasks.parsing import names, roles, vocabulary

RANGE = re.compile(r"\d\s*(-|–|_|to|bis)\s*\d|\d\s*\+|[<>≤≥]=?\s*\d|\b(over|under|above|below)[\s_]*\d", re.I)
"""Of a class of speeds or lengths: 20-30, 70+ or <10."""
_BOUNDS = re.compile(r"\d+|(?<![a-z])(to|bis|over|under|above|below|plus|and|or|more|less|than|up|lt|gt)(?![a-z])")
_FEWEST_SPEEDS = 3  # classes; fewer may be the speeds of "lanes 1-2" and "lanes 3-4"
_SLOWEST_TOP = 20  # the highest bound of classes of speed is above any number of lanes; chosen by judgement


class Classes(NamedTuple):
    parts: dict[int, int]
    """Those that add up to another column, and that column."""
    by_speed: frozenset[int]
    """Those that hold counts, though their headings name a speed."""


def find_classes(headers: list[str], stats: ColumnStatistics, columns: list[int]) -> Classes:
    whole = [column for column in columns if not stats.is_text[column] and stats.is_whole[column]]
    groups = defaultdict(list)
    for column in whole:
        if _is_class(header := headers[column]):
            groups[" ".join(_BOUNDS.sub(" ", names.name_words(header)).split())].append(column)
    groups_of_several = [group for group in groups.values() if len(group) > 1]
    grouped = {column for group in groups_of_several for column in group}
    totals = [c for c in whole if c not in grouped and (_is_count(headers[c]) or stats.has_daily_cycle[c])]
    parts, by_speed = dict[int, int](), set[int]()
    for group in groups_of_several:
        if (total := _total_of(group, totals, stats)) is not None:
            parts |= dict.fromkeys(group, total)
        if roles.measure_kind(headers[group[0]]) == "speed" and (total is not None or _by_speed(headers, stats, group)):
            by_speed.update(group)
    return Classes(parts, frozenset(by_speed))


def _is_class(header: str) -> bool:
    if "%" in header:
        return False
    words = re.sub(r"\d+", " ", header)
    is_length = bool(RANGE.search(header)) and roles.is_word(_BOUNDS.sub("", header.lower()), ("m", "mm", "ft", "cm"))
    return roles.measure_kind(header) == "speed" or roles.has_word(words, vocabulary.CLASS) or is_length


def _is_count(header: str) -> bool:
    return roles.measure_kind(header) == "count" or roles.has_word(header, vocabulary.TOTAL)


def _total_of(group: list[int], totals: list[int], stats: ColumnStatistics) -> int | None:
    """The column that the group comes closest to. It may be a little more, as some vehicles get no class."""
    sums = np.nansum(stats.values[:, group], axis=1)
    rests = {total: np.nan_to_num(stats.values[:, total]) - sums for total in totals}
    close = {
        total: np.abs(rest).sum()
        for total, rest in rests.items()
        if (rest >= 0).mean() >= NEARLY_ALL and np.abs(rest).sum() < (1 - NEARLY_ALL) * sums.sum()
    }
    return min(close, key=close.__getitem__, default=None)


def _by_speed(headers: list[str], stats: ColumnStatistics, group: list[int]) -> bool:
    ranges = [headers[column] for column in group if RANGE.search(headers[column])]
    top = max((int(number) for header in ranges for number in re.findall(r"\d{1,3}", header)), default=0)
    are_speeds = 2 * stats.is_like_speed[group].sum() > len(group)
    return len(ranges) >= _FEWEST_SPEEDS and top >= _SLOWEST_TOP and not are_speeds
