"""A proposed configuration, and the commented `pfnc.toml` that holds it."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Literal

import numpy as np

from pfnc_tasks.config.durations import format_duration
from pfnc_tasks.core.arrays import Ints
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.ingest.grid.cadence import measure_cadences

_KIND_WORDS: dict[Kind, str] = {
    "speed": r"speed|\bspd\b|mph|km ?h|kph|velocit|geschwindigkeit|vitesse|snelheid",
    "occupancy": r"\bocc\b|occupan|belegung",
    "count": r"flow|\bvol\b|volume|count|\bcnt\b|vehicle|\bveh\b|traffic|intensi|anzahl|d[eé]bit",
}
_USUAL_SECONDS = (
    *(1, 2, 5, 10, 15, 20, 30),
    *(60 * minutes for minutes in (1, 2, 3, 5, 6, 10, 15, 20, 30)),
    *(3600 * hours for hours in (1, 2, 3, 4, 6, 8, 12, 24)),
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


def name_words(column: str) -> str:
    """A column's name as lower-case words: `AvgSpeed_mph` is `avg speed mph`."""
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column)).lower().strip()


def guess_kind(column: str) -> Kind | None:
    """The kind that a column's name suggests, if any."""
    return next((kind for kind, words in _KIND_WORDS.items() if re.search(words, name_words(column))), None)


def guess_interval(series: Ints, instants: Ints) -> timedelta | None:
    """The usual time between readings, given each row's detector as a code from 0 and its time in milliseconds."""
    cadences = measure_cadences(series, instants, int(series.max(initial=0)) + 1, fewest_steps=1)
    if np.isnan(cadences).all():
        return None
    seconds = np.nanmedian(cadences) / 1000
    usual = min(_USUAL_SECONDS, key=lambda choice: abs(np.log(choice / seconds)))
    return timedelta(seconds=usual)


def own_name(name: str, config: Path) -> str:
    """A name for something that this configuration must not share with another in its folder."""
    stem = re.sub(r"[^\w-]+", "-", config.stem)
    return name if config.name == "pfnc.toml" else f"{stem}-{name}"


def render_config(proposal: Proposal, config: Path) -> str:
    cadence = interval = proposal.interval
    if cadence < timedelta(minutes=1):
        interval = _SHORTEST_SLOT
    url = f"url = {_toml(proposal.url)}" if proposal.url else "# The URL has a password: set it in PFNC_SOURCE__URL."
    lines = [
        "# `pfnc check` tests these settings against the source.",
        "",
        f"timezone = {_toml(proposal.timezone)}  # defines days and slots; timestamps with no zone are in it",
        f"interval = {_toml(format_duration(interval))}  # the length of a slot",
        "window_days = 28  # each day is cleaned from the days that lead up to it",
        "",
        "[source]",
        url,
        f"table = {_toml(proposal.table)}",
        f"detector = {_columns(proposal.detector)}",
        f"timestamp = {_columns(proposal.timestamp)}",
        _optional("lane", proposal.lane, "lane", "lanes add up to their detector"),
        _optional("stamps", proposal.stamps == "end" and "end", "end", "timestamps close their interval"),
        _optional("cadence", cadence < interval and format_duration(cadence), "30s", "time between finer readings"),
        _optional("missing", list(proposal.missing), [-1, 255], "values that stand for no reading"),
        _optional("timestamp_zone", proposal.timestamp_zone, "UTC", "if timestamps with no zone are not local time"),
        _optional("where", None, "quality = 'good'", "your own SQL, to leave rows out"),
        "",
        "# One table for each column to clean. The kinds are count, speed, occupancy (%) and level (any other gauge).",
    ]
    for name, kind in proposal.measures.items():
        key = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)
        lines += [f"[measures.{key}]", f"kind = {_toml(kind)}", ""]
    if proposal.other_columns:
        lines += [f"# Other numeric columns: {', '.join(map(_toml, proposal.other_columns))}", ""]
    warehouse = f"url = {_toml(own_name('warehouse', config))}  # a folder or s3://bucket/prefix, for this file alone"
    return "\n".join([*lines, "[warehouse]", warehouse, ""])


def _optional(key: str, value: object, example: object, comment: str) -> str:
    return f"{'' if value else '# '}{key} = {_toml(value or example)}  # {comment}"


def _columns(names: Sequence[str]) -> str:
    return _toml(names[0] if len(names) == 1 else list(names))


def _toml(value: object) -> str:
    """JSON's strings, numbers and lists are valid TOML, but for one control character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
