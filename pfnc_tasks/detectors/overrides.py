"""The operator's overrides: readings to exclude, and readings to trust."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.config.durations import milliseconds
from pfnc_tasks.core.arrays import Floats, Mask, Names
from pfnc_tasks.core.days import DAY, midnight, to_instant
from pfnc_tasks.core.wording import did_you_mean
from pfnc_tasks.core.zones import zone_named
from pfnc_tasks.detectors.sheet import Moments, Rows, read_rows
from pfnc_tasks.errors import ConfigError

_REQUIRED = ("detector", "start", "end", "action")
_COLUMNS = (*_REQUIRED, "measure", "note")
_ACTIONS = ("exclude", "trust")


@dataclass(frozen=True)
class Override:
    detector: str
    measure: str | None
    """None for all of them."""
    action: str
    start: float
    end: float
    """The instant at which it stops applying, which may be infinity."""
    note: str = field(default="", compare=False)
    author: str = field(default="", compare=False)
    decision: str = field(default="", compare=False)
    """Its id, unless it is a line of the overrides file."""


def read_overrides(path: Path, method: Method) -> tuple[Override, ...]:
    rows = read_rows(path)
    if not rows.header:
        return ()
    _check_header(rows)
    rows = replace(rows, lines=[(line, cells) for line, cells in rows.lines if not _is_comment(cells)])
    overrides, moments = [], rows.moments(("start", "end"))
    for line, cells in rows.lines:
        if rows.header[-1] != "note":
            rows.refuse_overlong(line, cells)
        with rows.at(line):
            _refuse_stray_measure(rows, cells, method)
            overrides.append(_override(rows.fields(cells), moments, method))
    return tuple(overrides)


def on_day(overrides: Sequence[Override], day: date, method: Method) -> list[Override]:
    """Those that touch the day, cut to it."""
    start, end = (to_instant(midnight(moment, method.timezone)) for moment in (day, day + DAY))
    return [
        replace(one, start=float(max(one.start, start)), end=float(min(one.end, end)))
        for one in overrides
        if one.start < end and one.end > start
    ]


def overrides_hash(overrides: Sequence[Override], day: date, method: Method) -> str | None:
    """Changes only with what the file says of this day: not with notes, other days, or the order of detectors."""
    own = sorted(on_day(overrides, day, method), key=lambda one: one.detector)
    said = [(one.detector, one.measure, one.action, one.start, one.end) for one in own]
    return hashlib.sha256(json.dumps(said).encode()).hexdigest() if own else None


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


def _is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith("#") and len(list(filter(None, cells))) < len(_REQUIRED) - 1


def _check_header(rows: Rows) -> None:
    rows.refuse_repeated(filter(None, rows.header))
    for name in filter(None, rows.header):
        if name not in _COLUMNS and (hint := did_you_mean(name, set(_COLUMNS) - set(rows.header))):
            raise ConfigError(f"{rows.origin} has an unknown column {name!r}.{hint}")
    if absent := [name for name in _REQUIRED if name not in rows.header]:
        raise ConfigError(
            f"{rows.origin} has no column {absent[0]!r}. Its header should be: detector,start,end,action,note"
        )


def _refuse_stray_measure(rows: Rows, cells: Sequence[str], method: Method) -> None:
    """Fields past the header are the rest of a note with unquoted commas, unless a measure stands at either end."""
    named = max(place for place, name in enumerate(rows.header, 1) if name)
    is_overlong = len(cells) > len(rows.header) or any(cells[named:])
    if not is_overlong or rows.fields(cells).get("measure") or len(method.measures) == 1:
        return
    rest = list(filter(None, cells[named - (rows.header[named - 1] == "note") :]))
    for cell in rest[:1] + rest[-1:]:
        if cell.casefold() in map(str.casefold, method.measures):
            raise ValueError(
                f"it has more fields than its header, so it would apply to every measure, and not only to {cell!r}. "
                "Put that in a column named measure or, if it is part of the note, put the note in quotes."
            )


def _override(fields: Mapping[str, str], moments: Moments, method: Method) -> Override:
    detector, start, end, action, measure = (fields.get(name, "") for name in (*_REQUIRED, "measure"))
    if not detector:
        raise ValueError("it names no detector.")
    if action.lower() not in _ACTIONS:
        raise ValueError(f"the action {action!r} is neither exclude nor trust.")
    if measure and measure not in method.measures:
        same = [name for name in method.measures if name.casefold() == measure.casefold()]
        if len(same) != 1:
            raise ValueError(f"there is no measure {measure!r}.{did_you_mean(measure, method.measures)}")
        (measure,) = same
    first = _instant(moments.read(start), method.timezone, is_end=False)
    last = _instant(moments.read(end), method.timezone, is_end=True) if end else math.inf
    if last <= first:
        raise ValueError(f"its end ({end}) is not after its start ({start}).")
    return Override(detector, measure or None, action.lower(), first, last, fields.get("note", ""))


def _instant(moment: date | datetime, timezone: str, *, is_end: bool) -> float:
    """A bare date takes in its whole day, and a time in the repeated hour both its passes."""
    if moment.year in (date.min.year, date.max.year):
        return math.inf if moment.year == date.max.year else -math.inf
    if not isinstance(moment, datetime):
        return to_instant(midnight(moment + is_end * DAY, timezone))
    return to_instant(moment if moment.tzinfo else moment.replace(tzinfo=zone_named(timezone), fold=is_end))
