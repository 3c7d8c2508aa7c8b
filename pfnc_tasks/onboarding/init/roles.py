"""Guess from names and values what each column of a sample is for."""

import re
from collections.abc import Callable, Sequence
from datetime import time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.ingest.database.forms import Form, form_of, sampled_times
from pfnc_tasks.ingest.proposal import guess_kind, name_words
from pfnc_tasks.parsing.arrow_columns import to_array
from pfnc_tasks.parsing.numbers import to_numbers

_TIME = r"time|date|stamp|epoch|\b(ts|t|at|dt|day|start|end|utc|zeit|datum)\b"
_BOOKKEEPING = r"creat|updat|modif|insert|load|ingest|receiv|import|install"
_DETECTORS = (  # the finest first
    r"detector|sensor|loop|\b(det|vds)\b",
    r"station|site|counter|device|location|link|segment|camera|meter|stelle|point id",
)
DETECTOR = "|".join(_DETECTORS)
_IDENTIFIER = r"\b(id|code|key|name|no|nr|number|uuid)\b"
_LANE = r"^(lane|ln|spur|voie)( ?(id|no|nr|num|number|index|name|code))?$"
_DIRECTION = r"\b(direction|dir|bound|approach|heading|carriageway|channel|richtung)\b"
QUALITY = r"\b(status|flag|quality|valid|observed|imputed|error)\b"
_NO_MEASURE = rf"{QUALITY}|\b(limit|lanes|samples?|lat|lon|lng|latitude|longitude)\b"
REPEATED_SHARE = 0.2  # more rows than this that differ for one detector and time are no resent readings


def is_named(name: str, pattern: str) -> bool:
    return bool(re.search(pattern, name_words(name)))


def time_choices(rows: pd.DataFrame) -> list[list[str]]:
    """Each timestamp column, or date with its time of day, the likeliest first."""
    clocks = [name for name in rows if _mostly(rows[name], _is_clock)]
    choices = []
    for name in map(str, rows):
        values = rows[name].dropna()
        if not _mostly(values, form_of):
            continue
        forms = set(map(form_of, values))
        if Form.EPOCH in forms:  # a large identifier looks the same
            choices += [[name]] * is_named(name, _TIME)
        elif clocks and _mostly(values, lambda value: re.fullmatch(r".{10}([T ]00:00(:00)?)?", str(value))):
            choices.append([name, str(min(clocks, key=lambda clock: is_closing(str(clock))))])
        else:
            choices.append([name])

    def rank(names: list[str]) -> tuple[bool, ...]:
        dates_only = len(names) == 1 and set(map(form_of, rows[names[0]].dropna())) == {Form.DATE}
        return is_named(names[0], _BOOKKEEPING), dates_only, is_closing(names[-1]), not is_named(names[0], r"\butc\b")

    return sorted(choices, key=rank)


def is_closing(name: str) -> bool:
    return is_named(name, r"\b(end|ending|to|until)\b")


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
        kind = guess_kind(name)
        is_label = is_named(name, rf"{_NO_MEASURE}|{_IDENTIFIER}|^(counter|county|country|lane count)$")
        if kind and not is_label and name not in taken and (numbers := numbers_of(rows[name])) is not None:
            is_cars = kind == "occupancy" and np.mean(numbers > 100) > 0.25  # a car park's, which is no percentage
            measures[name] = "level" if is_cars else kind
    return measures


def other_numbers(rows: pd.DataFrame, detector: Sequence[str], taken: Sequence[str]) -> list[str]:
    """Numeric columns that change over time, as a measure would."""
    return [
        name
        for name in map(str, rows)
        if name not in taken
        and not is_named(name, rf"{_NO_MEASURE}|{_IDENTIFIER}|{_TIME}")
        and numbers_of(rows[name]) is not None
        and _varies(rows, detector, name)
    ]


def detector_choices(rows: pd.DataFrame, taken: Sequence[str]) -> list[str]:
    """The columns that may name a detector, the likeliest first."""

    def rank(name: str) -> tuple[int, bool, int]:
        patterns = (*_DETECTORS, _IDENTIFIER, "")
        named = next(place for place, pattern in enumerate(patterns) if is_named(name, pattern))
        return named, is_named(name, r"\bname\b"), -rows[name].nunique()

    def may_be(name: str) -> bool:
        if name in taken or is_named(name, rf"{_LANE}|{_NO_MEASURE}|\b(type|class|model)\b"):
            return False
        if is_named(name, DETECTOR):
            return bool(rows[name].notna().any())
        is_label = is_named(name, _IDENTIFIER) or _mostly(rows[name], lambda value: not _is_number(value))
        return is_label and not rows[name].is_unique  # else it numbers the rows

    return sorted(filter(may_be, map(str, rows)), key=rank)


def lane_of(rows: pd.DataFrame, detector: Sequence[str]) -> str | None:
    return next((name for name in map(str, rows) if is_named(name, _LANE) and _varies(rows, detector, name)), None)


def further_keys(rows: pd.DataFrame, key: Sequence[str], timestamp: Sequence[str], labels: Sequence[str]) -> list[str]:
    """The columns that are needed beside `key` to tell apart the rows of one time."""
    spare = [name for name in map(str, rows) if name not in key and (name in labels or is_named(name, _DIRECTION))]
    added = [name for name in spare if is_named(name, _DIRECTION) and _varies(rows, key, name)][:1]
    while (share := repeated_share(rows, [*key, *added, *timestamp])) > REPEATED_SHARE:
        shares = {name: repeated_share(rows, [*key, *added, name, *timestamp]) for name in spare if name not in added}
        if not shares or min(shares.values()) > share - REPEATED_SHARE / 2:
            break
        added.append(min(shares, key=shares.__getitem__))
    return added


def repeated_share(rows: pd.DataFrame, key: Sequence[str]) -> float:
    return float(rows.duplicated(list(key)).mean())


def _varies(rows: pd.DataFrame, key: Sequence[str], name: str) -> bool:
    return name not in key and bool((rows.groupby(list(key), sort=False)[name].nunique() > 1).any())


def _mostly(values: "pd.Series", test: Callable[[Any], object]) -> bool:
    some = values.dropna().tolist()[:500]
    return 2 * sum(bool(test(value)) for value in some) > len(some)


def _is_clock(value: object) -> bool:
    return isinstance(value, time | timedelta) or bool(re.fullmatch(r"\d\d?:\d\d(:\d\d(\.\d+)?)?", str(value)))


def _is_number(value: object) -> bool:
    return bool(re.fullmatch(r"[-+\d.e]+|True|False", str(value)))
