"""The operator's overrides: readings to exclude, and readings to trust."""

import csv
import hashlib
import io
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.config.durations import milliseconds
from pfnc_tasks.config.load import read_text
from pfnc_tasks.core.arrays import Floats, Mask, Names
from pfnc_tasks.core.days import DAY, midnight, to_instant
from pfnc_tasks.core.wording import did_you_mean
from pfnc_tasks.errors import ConfigError

_REQUIRED = ("detector", "start", "end", "action")
_COLUMNS = (*_REQUIRED, "measure", "note")
_ACTIONS = ("exclude", "trust")
_ISO_DATE = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)")


@dataclass(frozen=True)
class Override:
    detector: str
    measure: str | None
    """None for all of them."""
    action: str
    start: float
    end: float
    """The instant at which it stops applying, which may be infinity."""


def read_overrides(path: Path, method: Method) -> tuple[Override, ...]:
    overrides = []
    for line, fields in _lines(path):
        try:
            overrides.append(_override(fields, method))
        except ValueError as error:
            raise ConfigError(f"Line {line} of {path}: {error}") from None
    return tuple(overrides)


def on_day(overrides: Sequence[Override], day: date, method: Method) -> list[Override]:
    """Those that touch the day, cut to it."""
    start, end = (to_instant(midnight(moment, method.timezone)) for moment in (day, day + DAY))
    return [
        Override(one.detector, one.measure, one.action, float(max(one.start, start)), float(min(one.end, end)))
        for one in overrides
        if one.start < end and one.end > start
    ]


def overrides_hash(overrides: Sequence[Override], day: date, method: Method) -> str | None:
    """Changes only with what the file says of this day: not with notes, other days, or the order of detectors."""
    own = sorted(on_day(overrides, day, method), key=lambda one: one.detector)
    return hashlib.sha256(json.dumps(list(map(astuple, own))).encode()).hexdigest() if own else None


def override_masks(
    overrides: Sequence[Override], detectors: Names, measure: str, starts: Floats, length: timedelta
) -> tuple[Mask, Mask]:
    """The excluded and the trusted cells: every slot that an override overlaps. Where lines overlap, the later wins."""
    excluded, trusted = np.zeros((2, len(detectors), *starts.shape), dtype=bool)
    places = {name: place for place, name in enumerate(detectors)}
    for one in overrides:
        if one.detector in places and one.measure in (None, measure):
            slots = (starts < one.end) & (starts + milliseconds(length) > one.start)
            excluded[places[one.detector], slots] = one.action == "exclude"
            trusted[places[one.detector], slots] = one.action == "trust"
    return excluded, trusted


def _lines(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Each line's number and fields. The header is the first line that names a detector column."""
    text = read_text(path)
    header: list[str] = []
    named = re.search(r"^.*\bdetector\b.*[,;\t|].*$|^.*[,;\t|].*\bdetector\b.*$", text, re.IGNORECASE | re.MULTILINE)
    delimiter = max(",;\t|", key=named[0].count) if named else ","
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            fields = [field.strip() for field in row]
            if not any(fields) or (not header and named and "detector" not in map(str.lower, fields)):
                continue
            if not header:
                header = _header([field.lower() for field in fields], path)
            elif any(fields[len(header) :]) and header[-1] != "note":
                raise ConfigError(f"Line {reader.line_num} of {path} has more fields than its header.")
            elif not (fields[0].startswith("#") and len(list(filter(None, fields))) < len(_REQUIRED) - 1):
                yield reader.line_num, dict(zip(header, fields, strict=False))
    except csv.Error as error:
        raise ConfigError(f"Line {reader.line_num} of {path} is not valid CSV: {error}.") from None
    if named and not header:
        _header([], path)


def _header(names: list[str], path: Path) -> list[str]:
    for name in filter(None, names):
        if names.count(name) > 1:
            raise ConfigError(f"{path} has two columns named {name!r}.")
        if name not in _COLUMNS and (hint := did_you_mean(name, set(_COLUMNS) - set(names))):
            raise ConfigError(f"{path} has an unknown column {name!r}.{hint}")
    if absent := [name for name in _REQUIRED if name not in names]:
        raise ConfigError(f"{path} has no column {absent[0]!r}. Its header should be: detector,start,end,action,note")
    return names


def _override(fields: Mapping[str, str], method: Method) -> Override:
    detector, start, end, action, measure = (fields.get(name, "") for name in (*_REQUIRED, "measure"))
    if not detector:
        raise ValueError("it names no detector.")
    if action.lower() not in _ACTIONS:
        raise ValueError(f"the action {action!r} is neither exclude nor trust.")
    if measure and measure not in method.measures:
        raise ValueError(f"there is no measure {measure!r}.{did_you_mean(measure, method.measures)}")
    first, last = _instant(start, method.timezone, False), _instant(end, method.timezone, True) if end else math.inf
    if last <= first:
        raise ValueError(f"its end ({end}) is not after its start ({start}).")
    return Override(detector, measure or None, action.lower(), first, last)


def _instant(text: str, timezone: str, is_end: bool) -> int:
    """A bare date takes in its whole day, and a time in the repeated hour both its passes."""
    try:
        if not (match := _ISO_DATE.match(text)):
            raise ValueError
        day, clock = date(*map(int, match.groups())), text[match.end() :].lstrip("T ")
        if not clock:
            return to_instant(midnight(day + is_end * DAY, timezone))
        moment = datetime.fromisoformat(f"{day}T{'0' if clock[1:2] == ':' else ''}{clock}")
        return to_instant(moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(timezone), fold=is_end))
    except (ValueError, OverflowError):
        raise ValueError(f"{text!r} is not a time. Write it as 2022-01-28 or 2022-01-28 06:30.") from None
