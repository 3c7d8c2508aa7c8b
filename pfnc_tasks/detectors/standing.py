"""The overrides that are in force: the lines of the file, then the decisions, with sites and roads as detectors."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date

from pfnc_tasks.config import Settings
from pfnc_tasks.core.days import DAY, from_instant
from pfnc_tasks.core.wording import nearest_of
from pfnc_tasks.detectors.overrides import Override, instant_of, read_overrides
from pfnc_tasks.detectors.table import DetectorTable, Stay
from pfnc_tasks.errors import ConfigError
from pfnc_tasks.warehouse.decisions import Decision, moment_of


def in_force(settings: Settings, table: DetectorTable, decisions: Sequence[Decision]) -> tuple[Override, ...]:
    """A line whose site or road is unknown is refused. A decision cannot be corrected, so it then names nothing."""
    lines = read_overrides(settings.overrides, settings) if settings.overrides else ()
    for site, road in dict.fromkeys((one.site, one.road) for one in lines):
        try:
            check_place(table, site, road)
        except ConfigError as error:
            raise ConfigError(f"In {settings.overrides}: {error}") from None
    overrides = (*lines, *(override_of(one, settings.timezone) for one in decisions))
    return tuple(by_detector(overrides, table, settings.timezone))


def override_of(decision: Decision, timezone: str) -> Override:
    start = instant_of(moment_of(decision.start), timezone, is_end=False)
    end = instant_of(moment_of(decision.end), timezone, is_end=True) if decision.end else math.inf
    return Override(
        *(decision.detector, decision.measure or None, decision.action, start, end),
        *(decision.note, decision.author, decision.id, decision.site, decision.road),
    )


def by_detector(overrides: Iterable[Override], table: DetectorTable, timezone: str) -> Iterator[Override]:
    """A site or a road stands for each of its detectors, for as long as that one is there. A bare `*` stays."""
    places: dict[tuple[str, str], list[Stay]] | None = None
    for one in (_marking(one, timezone) for one in overrides):
        if not (one.site or one.road):
            yield one
            continue
        places = _by_place(table) if places is None else places
        for stay in places.get((one.site.casefold(), one.road.casefold()), ()):
            start = max(one.start, instant_of(stay.start, timezone, is_end=False))
            if start < (end := min(one.end, instant_of(stay.end, timezone, is_end=True))):
                yield replace(one, detector=stay.detector, start=start, end=end)


def check_place(table: DetectorTable, site: str, road: str) -> None:
    """Raise unless the table has a detector there. Either name may be empty."""
    if not (site or road) or (site.casefold(), road.casefold()) in _by_place(table):
        return
    places = [stay.place for stay in table.stays if stay.place]
    sites, roads = {place.site for place in places}, {place.as_written[0] for place in places}
    for kind, name, known in (("site", site, sites - {""}), ("road", road, roads - {""})):
        if name and not known:
            raise ConfigError(f"There is no {kind} {name!r}: that needs a table of detectors with a column {kind}.")
        if name and name.casefold() not in map(str.casefold, known):
            raise ConfigError(f"The table of detectors has no {kind} {name!r}.{nearest_of(name, known)}")
    raise ConfigError(f"No detector of the site {site!r} is on the road {road!r}.")


def _by_place(table: DetectorTable) -> dict[tuple[str, str], list[Stay]]:
    """By site and road, of which either may be left empty."""
    places = defaultdict[tuple[str, str], list[Stay]](list)
    for stay in table.stays:
        if stay.place:
            site, road = stay.site.casefold(), stay.place.as_written[0].casefold()
            for key in {(site, road), (site, ""), ("", road)}:
                places[key].append(stay)
    return places


def _marking(one: Override, timezone: str) -> Override:
    """A `confirm` with no end marks its first day, and recovery follows the fault from there. Later faults are new."""
    if one.action != "confirm" or not math.isinf(one.end) or math.isinf(one.start):
        return one
    day: date = from_instant(int(one.start), timezone).date()
    return replace(one, end=instant_of(day + DAY, timezone, is_end=False))
