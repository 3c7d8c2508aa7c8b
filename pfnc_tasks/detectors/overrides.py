"""The operator's overrides: their file, their hashes, and the cells that they mark."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.config.durations import milliseconds
from pfnc_tasks.core.arrays import Floats, Mask, Names
from pfnc_tasks.core.days import DAY, midnight, to_instant
from pfnc_tasks.core.wording import did_you_mean
from pfnc_tasks.core.zones import zone_named
from pfnc_tasks.detectors.sheet import Moments, Rows, read_rows
from pfnc_tasks.errors import ConfigError
from pfnc_tasks.warehouse.decisions import Action

EVERY = "*"
"""Stands for every detector."""

_REQUIRED = ("detector", "start", "end", "action")
_COLUMNS = (*_REQUIRED, "measure", "note")
_PLACES = ("site", "road")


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
    site: str = ""
    road: str = ""
    """With either, it is about the detectors that the table has there."""

    def is_about(self, detector: str) -> bool:
        return self.detector in (detector, EVERY)

    def overlaps(self, other: "Override") -> bool:
        same_detector = self.is_about(other.detector) or other.is_about(self.detector)
        same_measure = None in (self.measure, other.measure) or self.measure == other.measure
        return same_detector and same_measure and self.start < other.end and other.start < self.end


class Marks(NamedTuple):
    """The cells of each action that changes values."""

    excluded: Mask
    trusted: Mask
    event: Mask
    confirmed: Mask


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


def within(overrides: Sequence[Override], first: date, last: date, method: Method) -> list[Override]:
    """Those that touch these days, cut to them."""
    start, end = _edges(first, last, method)
    return [
        replace(one, start=max(float(one.start), start), end=min(float(one.end), end))
        for one in overrides
        if one.start < end and one.end > start
    ]


def overrides_hash(overrides: Sequence[Override], day: date, method: Method) -> str | None:
    """Changes only with what is said of this day: not with notes, other days, or the order of detectors."""
    said = sorted(_said(overrides, day, day, method), key=itemgetter(0))
    return _digest(said) if said else None


def seen_hash(overrides: Sequence[Override], first: date, last: date, method: Method) -> str:
    """Likewise, of all the days that a day draws on. The order of detectors counts only beside a `*`."""
    said = _said(overrides, first, last, method)
    return _digest(said if EVERY in map(itemgetter(0), said) else sorted(said, key=itemgetter(0)))


def override_masks(
    overrides: Sequence[Override], detectors: Names, measure: str, starts: Floats, length: timedelta
) -> Marks:
    """Every slot that an override overlaps. Where `exclude` and `trust` overlap, the later wins."""
    marks = Marks(*(np.zeros((len(detectors), *starts.shape), dtype=bool) for _ in Marks._fields))
    places: dict[str, int | slice] = {name: place for place, name in enumerate(detectors)}
    places[EVERY] = slice(None)
    for one in overrides:
        if one.detector in places and one.measure in (None, measure):
            cells = places[one.detector], (starts < one.end) & (starts + milliseconds(length) > one.start)
            if one.action in ("exclude", "trust"):
                marks.excluded[cells], marks.trusted[cells] = one.action == "exclude", one.action == "trust"
            elif one.action in ("event", "confirm"):
                (marks.event if one.action == "event" else marks.confirmed)[cells] = True
    return marks


def action_named(text: str) -> Action:
    actions: tuple[Action, ...] = get_args(Action)
    for action in actions:
        if action == text.lower():
            return action
    raise ValueError(f"the action {text!r} is none of {', '.join(actions)}.{did_you_mean(text, actions)}")


def measure_named(text: str, method: Method) -> str:
    """As the settings spell it. Empty stays empty."""
    if not text or text in method.measures:
        return text
    if len(same := [name for name in method.measures if name.casefold() == text.casefold()]) != 1:
        raise ValueError(f"there is no measure {text!r}.{did_you_mean(text, method.measures)}")
    return same[0]


def _edges(first: date, last: date, method: Method) -> tuple[float, float]:
    start, end = (float(to_instant(midnight(day, method.timezone))) for day in (first, last + DAY))
    return start, end


def _said(overrides: Sequence[Override], first: date, last: date, method: Method) -> list[tuple[object, ...]]:
    start, end = _edges(first, last, method)
    return [
        (one.detector, one.measure, one.action, float(max(one.start, start)), float(min(one.end, end)))
        for one in overrides
        if one.start < end and one.end > start
    ]


def _digest(said: object) -> str:
    return hashlib.sha256(json.dumps(said).encode()).hexdigest()


def _is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith("#") and len(list(filter(None, cells))) < len(_REQUIRED) - 1


def _check_header(rows: Rows) -> None:
    rows.refuse_repeated(filter(None, rows.header))
    for name in filter(None, rows.header):
        if name not in _COLUMNS and (hint := did_you_mean(name, set(_COLUMNS) - set(rows.header))):
            raise ConfigError(f"{rows.origin} has an unknown column {name!r}.{hint}")
    named = {*rows.header, *("detector" for name in _PLACES if name in rows.header)}
    if absent := [name for name in _REQUIRED if name not in named]:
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
    # Beside a detector's id, these columns only describe it.
    site, road = (fields.get(name, "") if detector in ("", EVERY) else "" for name in _PLACES)
    if not (detector or site or road):
        raise ValueError("it names no detector, site or road.")
    action, measure = action_named(action), measure_named(measure, method)
    first = instant_of(moments.read(start), method.timezone, is_end=False)
    last = instant_of(moments.read(end), method.timezone, is_end=True) if end else math.inf
    if last <= first:
        raise ValueError(f"its end ({end}) is not after its start ({start}).")
    return Override(
        detector or EVERY, measure or None, action, first, last, fields.get("note", ""), site=site, road=road
    )


def instant_of(moment: date | datetime, timezone: str, *, is_end: bool) -> float:
    """A bare date takes in its whole day, and a time in the repeated hour both its passes."""
    if moment.year in (date.min.year, date.max.year):
        return math.inf if moment.year == date.max.year else -math.inf
    if not isinstance(moment, datetime):
        return to_instant(midnight(moment + is_end * DAY, timezone))
    return to_instant(moment if moment.tzinfo else moment.replace(tzinfo=zone_named(timezone), fold=is_end))
