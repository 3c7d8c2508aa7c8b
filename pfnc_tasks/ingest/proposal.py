"""A proposed configuration, and the commented `pfnc.toml` that holds it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any, Literal

import numpy as np
import tomlkit
from tomlkit.items import Table

from pfnc_tasks.config.durations import format_duration
from pfnc_tasks.core.arrays import Floats, Ints
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.ingest.grid.cadence import measure_cadences, time_steps

_USUAL_SECONDS = (
    *(1, 2, 5, 10, 15, 20, 30),
    *(60 * minutes for minutes in (1, 2, 3, 5, 6, 10, 15, 20, 30)),
    *(3600 * hours for hours in (1, 2, 3, 4, 6, 8, 12, 24)),
)
# These are chosen by judgement.
_JITTER = 0.1  # of a step that is still the usual one
_REGULAR = 0.7  # the share of a series' steps that are the usual one, above which it merely has gaps
_ON_GRID = 0.95  # the share of steps that are multiples of the grid's, to allow for a clock that was reset
_FINEST_GRID = 10  # seconds; a finer one is only the resolution of the clock
_FEWEST_STEPS = 10
_MEASURES_COMMENT = (
    "One table for each column to clean. The kinds are count, speed, occupancy (%) and level (any other gauge)."
)
_SHORTEST_SLOT = timedelta(minutes=5)  # finer readings are mostly noise, and cost much more to solve


@dataclass(frozen=True)
class Proposal:
    url: str | None
    """None leaves it to the environment."""
    table: str
    timezone: str
    interval: timedelta
    """The time between readings. A very short one becomes `source.cadence`, under a slot that is a multiple of it."""
    detector: Sequence[str]
    timestamp: Sequence[str]
    measures: Mapping[str, Kind]
    lane: str | None = None
    stamps: Literal["start", "end"] = "start"
    missing: Sequence[float] = ()
    other_columns: Sequence[str] = ()
    """Numeric columns that may be measures too, which are listed in a comment."""
    timestamp_zone: str | None = None
    cadence: timedelta | None = None
    """The time between readings, if `interval` was given and is a multiple of it."""


def guess_interval(series: Ints, instants: Ints) -> timedelta | None:
    """The usual time between readings, given each row's detector as a code from 0 and its time in milliseconds."""
    cadences = measure_cadences(series, instants, int(series.max(initial=0)) + 1, fewest_steps=1)
    if np.isnan(cadences).all():
        return None
    seconds = np.nanmedian(cadences) / 1000
    usual = min(_USUAL_SECONDS, key=lambda choice: abs(np.log(choice / seconds)))
    return timedelta(seconds=_sparse_grid(series, instants, cadences, usual) or usual)


def _sparse_grid(series: Ints, instants: Ints, cadences: Floats, longest: int) -> int | None:
    """Where most series skip most slots: the longest step in seconds of which nearly all their steps are multiples."""
    owner, steps = time_steps(series, instants)
    is_usual = np.abs(steps - cadences[owner]) <= _JITTER * cadences[owner]
    counts = np.bincount(owner)
    if (
        len(steps) < _FEWEST_STEPS
        or np.median((np.bincount(owner, is_usual) / np.maximum(counts, 1))[counts > 0]) > _REGULAR
    ):
        return None
    grids = (grid for grid in reversed(_USUAL_SECONDS) if _FINEST_GRID <= grid <= longest)
    grid = next((grid for grid in grids if np.mean(steps % (1000 * grid) == 0) >= _ON_GRID), None)
    # Times that are rounded to the minute are multiples of one, whatever their interval.
    return (
        grid
        if grid and (grid >= _SHORTEST_SLOT.total_seconds() or np.mean(steps == 1000 * grid) > 1 - _ON_GRID)
        else None
    )


def finer_cadence(found: timedelta | None, interval: timedelta | None) -> timedelta | None:
    """The time between readings, if several of them make up the interval."""
    return found if found and interval and found < interval and not interval % found else None


def own_name(name: str, config: Path) -> str:
    """A name for something that this configuration must not share with another in its folder."""
    stem = re.sub(r"[^\w-]+", "-", config.stem)
    return name if config.name == "pfnc.toml" else f"{stem}-{name}"


def render_config(proposal: Proposal, config: Path) -> str:
    cadence, interval = proposal.cadence or proposal.interval, proposal.interval
    if interval < timedelta(minutes=1):
        interval = _SHORTEST_SLOT
    document = tomlkit.document()
    document.add(tomlkit.comment("`pfnc check` tests these settings against the source.")).add(tomlkit.nl())
    _add(document, "timezone", proposal.timezone, "defines days and slots; timestamps with no zone are in it")
    _add(document, "interval", format_duration(interval), "the length of a slot")
    _add(document, "window_days", 28, "each day is cleaned from the days that lead up to it")
    document["source"] = _source(proposal, cadence if cadence < interval else None)
    document.add(tomlkit.nl()).add(tomlkit.comment(_MEASURES_COMMENT))
    if proposal.other_columns:
        document.add(tomlkit.comment(f"Other numeric columns: {_inline(list(proposal.other_columns))}"))
    document["measures"] = {name: {"kind": kind} for name, kind in proposal.measures.items()}
    warehouse = tomlkit.table()
    _add(warehouse, "url", own_name("warehouse", config), "a folder or s3://bucket/prefix, for this file alone")
    document["warehouse"] = warehouse
    return tomlkit.dumps(document)


def _source(proposal: Proposal, cadence: timedelta | None) -> Table:
    source = tomlkit.table()
    if proposal.url:
        source["url"] = proposal.url
    else:
        source.add(tomlkit.comment("The URL has a password: set it in PFNC_SOURCE__URL."))
    source["table"] = proposal.table
    for key, names in (("detector", proposal.detector), ("timestamp", proposal.timestamp)):
        source[key] = names[0] if len(names) == 1 else list(names)
    for key, value, example, comment in (
        ("lane", proposal.lane, "lane", "lanes add up to their detector"),
        ("stamps", proposal.stamps == "end" and "end", "end", "timestamps close their interval"),
        ("cadence", cadence and format_duration(cadence), "30s", "time between finer readings"),
        ("missing", list(proposal.missing), [-1, 255], "values that stand for no reading"),
        ("timestamp_zone", proposal.timestamp_zone, "UTC", "if timestamps with no zone are not local time"),
        ("where", None, "quality = 'good'", "your own SQL, to leave rows out"),
    ):
        if value:
            _add(source, key, value, comment)
        else:
            source.add(tomlkit.comment(f"{key} = {_inline(example)}  # {comment}"))
    return source


def _add(table: Table | tomlkit.TOMLDocument, key: str, value: Any, comment: str) -> None:
    item = tomlkit.item(value).comment(comment)
    item.trivia.comment_ws = "  "
    table[key] = item


def _inline(value: Any) -> str:
    return str(tomlkit.item(value).as_string())
