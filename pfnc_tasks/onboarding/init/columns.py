"""Guess from names and values what each column of a sample is for."""

import re
from collections.abc import Callable, Sequence
from datetime import time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.ingest.database.timestamp_types import TimestampType, sampled_times, timestamp_type
from pfnc_tasks.parsing import roles, vocabulary
from pfnc_tasks.parsing.arrow_columns import to_array
from pfnc_tasks.parsing.numbers import to_numbers

# Chosen by judgement.
REPEATED_SHARE = 0.2  # more rows than this that differ for one detector and time are no resent readings
_DIRECTIONS = (*vocabulary.DIRECTION, *vocabulary.CHANNEL)


def time_choices(rows: pd.DataFrame) -> list[list[str]]:
    """Each timestamp column, or date with its time of day, the likeliest first."""
    clocks = [name for name in rows if _mostly(rows[name], _is_clock)]
    choices = []
    for name in map(str, rows):
        values = rows[name].dropna()
        if not _mostly(values, timestamp_type):
            continue
        forms = set(map(timestamp_type, values))
        if TimestampType.EPOCH in forms:  # a large identifier looks the same
            choices += [[name]] * roles.is_time(name)
        elif clocks and _mostly(values, lambda value: re.fullmatch(r".{10}([T ]00:00(:00)?)?", str(value))):
            choices.append([name, str(min(clocks, key=lambda clock: roles.closes_interval(str(clock))))])
        else:
            choices.append([name])

    def rank(names: list[str]) -> tuple[bool, ...]:
        dates_only = len(names) == 1 and set(map(timestamp_type, rows[names[0]].dropna())) == {TimestampType.DATE}
        return (
            roles.is_bookkeeping(names[0]),
            dates_only,
            roles.closes_interval(names[-1]),
            not roles.says_utc(names[0]),
        )

    return sorted(choices, key=rank)


def instants_of(rows: pd.DataFrame, timestamp: Sequence[str]) -> Floats:
    times = sampled_times([rows[name].tolist() for name in timestamp])
    return np.where(times.unreadable, np.nan, times.first)


def numbers_of(values: "pd.Series") -> Floats | None:
    """The column as numbers, if it is one of numbers."""
    numbers, stray = to_numbers(to_array(values.tolist()))
    return numbers if np.isfinite(numbers).sum() > stray.sum() else None


def named_measures(rows: pd.DataFrame, taken: Sequence[str]) -> dict[str, Kind]:
    """The numeric columns whose name says what they measure."""
    measures = {}
    for name in map(str, rows):
        kind = roles.measure_kind(name)
        if kind and not _is_label(rows, name) and name not in taken and (numbers := numbers_of(rows[name])) is not None:
            measures[name] = "level" if kind == "occupancy" and roles.is_car_park(numbers) else kind
    return measures


def other_numbers(rows: pd.DataFrame, detector: Sequence[str], taken: Sequence[str]) -> list[str]:
    """Numeric columns that change over time, as a measure would."""
    return [
        name
        for name in map(str, rows)
        if name not in taken
        and not (roles.why_no_measure(name) or roles.id_rank(name) or roles.is_time(name))
        and numbers_of(rows[name]) is not None
        and _varies(rows, detector, name)
    ]


def names_a_place(name: str) -> bool:
    places = (*vocabulary.SENSOR, *vocabulary.SITE, *vocabulary.JUNCTION)
    return roles.id_rank(name) >= roles.IdRank.PLACE or roles.has_word(name, places)


def detector_choices(rows: pd.DataFrame, taken: Sequence[str]) -> list[str]:
    """The columns that may name a detector, the likeliest first."""

    def rank(name: str) -> tuple[int, ...]:
        is_sensor = roles.is_sensor(name) or roles.has_word(name, vocabulary.SENSOR)
        is_name = roles.has_word(name, ("name",))
        return not is_sensor, not names_a_place(name), not roles.id_rank(name), is_name, -rows[name].nunique()

    def may_be(name: str) -> bool:
        describes = roles.has_word(name, ("type", "class", "model")) or roles.why_no_measure(name)
        if name in taken or roles.is_lane(name) or (describes and not roles.is_word(name, vocabulary.IDENTIFIER)):
            return False
        if names_a_place(name):
            return bool(rows[name].notna().any())
        is_label = bool(roles.id_rank(name)) or _mostly(rows[name], lambda value: not _is_number(value))
        return is_label and not rows[name].is_unique  # else it numbers the rows

    return sorted(filter(may_be, map(str, rows)), key=rank)


def lane_of(rows: pd.DataFrame, detector: Sequence[str]) -> str | None:
    return next((name for name in map(str, rows) if roles.is_lane(name) and _varies(rows, detector, name)), None)


def further_keys(rows: pd.DataFrame, key: Sequence[str], timestamp: Sequence[str], labels: Sequence[str]) -> list[str]:
    """The columns that are needed beside `key` to tell apart the rows of one time."""
    spare = [
        name for name in map(str, rows) if name not in key and (name in labels or roles.has_word(name, _DIRECTIONS))
    ]
    added = [name for name in spare if roles.has_word(name, _DIRECTIONS) and _varies(rows, key, name)][:1]
    while (share := repeated_share(rows, [*key, *added, *timestamp])) > REPEATED_SHARE:
        shares = {name: repeated_share(rows, [*key, *added, name, *timestamp]) for name in spare if name not in added}
        if not shares or min(shares.values()) > share - REPEATED_SHARE / 2:
            break
        added.append(min(shares, key=shares.__getitem__))
    return added


def repeated_share(rows: pd.DataFrame, key: Sequence[str]) -> float:
    return float(rows.duplicated(list(key)).mean())


def _is_label(rows: pd.DataFrame, name: str) -> bool:
    """As `Vehicle No` is, if it numbers the rows, or `Count code`."""
    return bool(roles.id_rank(name)) and (rows[name].is_unique or not roles.is_only_measure(name))


def _varies(rows: pd.DataFrame, key: Sequence[str], name: str) -> bool:
    return name not in key and bool((rows.groupby(list(key), sort=False)[name].nunique() > 1).any())


def _mostly(values: "pd.Series", test: Callable[[Any], object]) -> bool:
    some = values.dropna().tolist()[:500]
    return 2 * sum(bool(test(value)) for value in some) > len(some)


def _is_clock(value: object) -> bool:
    return isinstance(value, time | timedelta) or bool(re.fullmatch(r"\d\d?:\d\d(:\d\d(\.\d+)?)?", str(value)))


def _is_number(value: object) -> bool:
    return bool(re.fullmatch(r"[-+\d.e]+|True|False", str(value)))
