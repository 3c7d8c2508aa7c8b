"""A proposed configuration, and the commented `pfnc.toml` that holds it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any, Literal

import tomlkit
from tomlkit.items import Table

from pfnc_tasks.config.durations import format_duration
from pfnc_tasks.core.holidays import country_of, region_with_own_holidays
from pfnc_tasks.core.kinds import Kind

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
    """The time that one reading covers, where cleaning could not tell it from the rows."""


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
    _add(document, "final_after_days", 35, "a night cleans each day again with hindsight, once it is this old")
    if country := country_of(proposal.timezone):
        _add(document, "holidays", country, "the country of the time zone, whose public holidays apply")
    else:
        document.add(tomlkit.comment('holidays = "DE-BE"  # the country, and any region, whose public holidays apply'))
    document["source"] = _source(proposal, cadence if cadence < interval else proposal.cadence)
    document.add(tomlkit.nl()).add(tomlkit.comment(_MEASURES_COMMENT))
    if proposal.other_columns:
        document.add(tomlkit.comment(f"Other numeric columns: {_inline(list(proposal.other_columns))}"))
    document["measures"] = {name: {"kind": kind} for name, kind in proposal.measures.items()}
    warehouse = tomlkit.table()
    _add(warehouse, "url", own_name("warehouse", config), "a folder or s3://bucket/prefix, for this file alone")
    document["warehouse"] = warehouse
    return tomlkit.dumps(document)


def holidays_note(timezone: str) -> str:
    """What a new configuration says of holidays, and why."""
    if (country := country_of(timezone)) is None:
        return f'No country is known for {timezone}. To use its public holidays, set holidays, as in holidays = "DK".'
    region = region_with_own_holidays(country, date.today().year)
    regional = f' Its regions have holidays of their own: add yours, as in "{region}".' if region else ""
    return f'holidays = "{country}" is taken from the time zone {timezone}.{regional}'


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
