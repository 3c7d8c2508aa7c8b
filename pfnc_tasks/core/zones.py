"""Time zones from the newer of the system's database and the `tzdata` package.

Python prefers the system's, however old, and an old one puts midnight in the wrong place once a country has changed its
clocks. Give pandas the zone from here, not its name, so that every library agrees.
"""

import re
import zoneinfo
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache
from importlib import import_module, resources
from pathlib import Path

_COMPARED_YEARS = (2000, 2040)  # revisions to the database concern recent and coming years


@cache
def zone_named(name: str) -> zoneinfo.ZoneInfo:
    """The system's zone wherever the two agree, since pandas converts with it many times faster."""
    system = zoneinfo.ZoneInfo(name)
    packaged = resources.files("tzdata.zoneinfo").joinpath(name)
    if not packaged.is_file() or _system_version() >= import_module("tzdata").IANA_VERSION:
        return system
    with packaged.open("rb") as file:
        newer = zoneinfo.ZoneInfo.from_file(file)
    first, last = (datetime(year, 1, 1, tzinfo=UTC) for year in _COMPARED_YEARS)
    days = (first + timedelta(days) for days in range((last - first).days))
    agree = all(day.astimezone(system).utcoffset() == day.astimezone(newer).utcoffset() for day in days)
    return system if agree else newer


def _system_version() -> str:
    """Such as 2025b. Empty if the database does not say."""
    for folder in [folder for folder in map(Path, zoneinfo.TZPATH) if folder.is_dir()][:1]:
        for name in ("tzdata.zi", "+VERSION"):
            with suppress(OSError), (folder / name).open(errors="replace") as file:
                if version := re.search(r"\d{4}[a-z]", file.readline()):
                    return version[0]
    return ""
