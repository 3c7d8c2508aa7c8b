"""Tell a detector that failed alone from those that share a cause: a cabinet, a road or the feed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from pfnc_tasks.detectors.table import Place
from pfnc_tasks.report.health.spells import Spell

# All by judgement.
_TOGETHER = 3_600_000  # milliseconds between onsets, for detectors at one site or on one road
_AT_ONCE = 600_000  # the same, where nothing else links them
_FEWEST = 3  # detectors that are no coincidence, unless they share a site
_MOST = 0.8  # of a site or a road, for it to be out as a whole
_NEARLY_ALL = 0.95  # of the network, likewise


@dataclass(frozen=True)
class Scope:
    kind: Literal["detector", "cabinet", "road", "group", "feed"] = "detector"
    size: int = 1
    """How many detectors share the problem."""
    road: str = ""


def scopes_of(spells: Mapping[str, Spell], places: Mapping[str, Place]) -> dict[str, Scope]:
    """For those of these spells, which have one reason, that share a cause. `places` has each detector in service."""
    scopes: dict[str, Scope] = {}

    def claim(names: Collection[str], scope: Scope) -> None:
        scopes.update({name: scope for name in names if name not in scopes})

    for names in _clusters(spells, spells, _TOGETHER):
        if len(names) >= max(_FEWEST, _NEARLY_ALL * len(places)):
            claim(names, Scope("feed", len(names)))
    sites = list(_shared(spells, places, site_of, 2))
    for road_of in (_road, _route):
        for names in _shared(spells, places, road_of, _FEWEST):
            if len({site_of(name, places[name]) or name for name in names}) > 1:
                claim(names, Scope("road", len(names), _road_of(names, places)))
    for names in sites:
        claim(names, Scope("cabinet", len(names)))
    timed = [name for name, spell in spells.items() if spell.onset is not None]
    for names in _clusters(timed, spells, _AT_ONCE):
        if len(alone := [name for name in names if name not in scopes]) >= _FEWEST:
            claim(alone, Scope("group", len(alone), _road_of(alone, places)))
    return scopes


def _shared(
    spells: Mapping[str, Spell], places: Mapping[str, Place], key_of: Callable[[str, Place], Hashable], fewest: int
) -> Iterator[list[str]]:
    """The detectors that failed together, wherever they are most of those with their key."""
    keys = {name: key_of(name, place) for name, place in places.items()}
    sizes, failed = Counter(keys.values()), defaultdict(list)
    for name in spells:
        if keys[name]:
            failed[keys[name]].append(name)
    for key, own in failed.items():
        for names in _clusters(own, spells, _TOGETHER):
            if len(names) >= max(fewest, _MOST * sizes[key]):
                yield names


def _clusters(names: Collection[str], spells: Mapping[str, Spell], span: int) -> list[list[str]]:
    """Those that began within `span` of the first of them. Without a time, those that began on one day."""
    timed: list[tuple[int, list[str]]] = []
    for onset, name in sorted((onset, name) for name in names if (onset := spells[name].onset) is not None):
        if not timed or onset - timed[-1][0] > span:
            timed.append((onset, []))
        timed[-1][1].append(name)
    by_day = defaultdict(list)
    for name in names:
        if spells[name].onset is None:
            by_day[spells[name].since].append(name)
    return [*(cluster for _, cluster in timed), *by_day.values()]


def _road_of(names: Sequence[str], places: Mapping[str, Place]) -> str:
    """The one that they share, with their direction if they share that too."""
    first, others = places[names[0]], [places[name] for name in names]
    if not first.road or any(other.road != first.road for other in others):
        return ""
    one_way = all(other.direction == first.direction for other in others)
    return " ".join(first.as_written[: 1 + one_way]).strip()


def site_of(name: str, place: Place) -> Hashable:
    """Where the table does not say, the first part of an id of several columns stands for the site."""
    if place.site:
        return (place.site,)
    if place.coordinates:
        return tuple(round(degrees, 4) for degrees in place.coordinates)  # about ten metres
    if place.road and place.position is not None:
        return place.road, place.position
    return name.partition("/")[0] if "/" in name else None


def _road(_: str, place: Place) -> str:
    return place.road


def _route(_: str, place: Place) -> str:
    return place.road and f"{place.road} {place.direction}".strip()
