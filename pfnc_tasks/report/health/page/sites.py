"""Which detectors stand together: for the work list, and to show one beside a problem."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass

from pfnc_tasks.detectors.table import Place
from pfnc_tasks.report.health.scopes import site_of
from pfnc_tasks.report.health.survey import Survey


@dataclass(frozen=True)
class Site:
    title: str
    """Empty if nothing says where the detector stands."""
    partner: str | None
    """The other detector there that is best to compare with."""


def sites_of_problems(survey: Survey) -> dict[str, Site]:
    """A partner is no total, and is of another direction if there is one. Among those it is the healthiest."""
    record = survey.record
    retired = set(record.detectors[record.out_of_service(survey.last)])
    stays = {name: record.table.stay(name, survey.last) for name in survey.overall["detector_id"][::-1]}
    places = {name: stay.place or Place() for name, stay in stays.items() if name not in retired}
    members: dict[Hashable, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, place in places.items():
        if (site := site_of(name, place)) and not stays[name].sum_of:
            members[site][place.direction].append(name)
    sites = {}
    for name in survey.problems:
        place = places[name]
        directions = members.get(site_of(name, place), {})
        others = [one for names in directions.values() for one in names[:2] if one != name]
        others.sort(key=lambda one: (places[one].direction == place.direction, one in survey.problems))
        sites[name] = Site(_title(name, place), others[0] if others else None)
    return sites


def _title(name: str, place: Place) -> str:
    if place.site:
        return place.site
    if place.coordinates:
        return "Cabinet at {:.4f}, {:.4f}".format(*place.coordinates)
    if place.road and place.position is not None:
        return f"Cabinet on {place.as_written[0]} at {place.position:.10g}"
    return f"Cabinet {prefix}" if (prefix := site_of(name, place)) else ""
