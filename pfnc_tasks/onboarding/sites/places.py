"""Sites whose detectors the table puts at one point."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from pfnc_tasks.detectors.table import Place, Stay
from pfnc_tasks.onboarding.sites.site import Site

_DECIMALS = 4  # of a degree: about ten metres
_MOST_AT_A_POINT = 8  # more may be a town's centre, written where the place was not known. Chosen by judgement.


def sites_by_place(stays: Sequence[Stay]) -> Iterator[Site]:
    points, posts = defaultdict(list), defaultdict(list)
    for stay in stays:
        place = stay.place or Place()
        # Coordinates with fewer decimals are too rough to tell one street from the next.
        if place.coordinates and any(round(one, _DECIMALS - 1) != one for one in place.coordinates):
            points[tuple(round(one, _DECIMALS) for one in place.coordinates)].append(stay)
        if place.road and place.position is not None:
            posts[place.road, place.position].append(stay)
    for own in points.values():
        if len(own) <= _MOST_AT_A_POINT and _may_be_one([stay.place for stay in own if stay.place]):
            yield _site(own, "the same coordinates")
    for own in posts.values():
        if len({stay.place.direction for stay in own if stay.place}) == len(own):
            yield _site(own, "the same road and position")


def _may_be_one(places: Collection[Place]) -> bool:
    """Not roads that cross, nor two positions on one route. "I5 HOV" is a part of "I5"."""
    roads = sorted({place.road for place in places if place.road})
    posts = {(place.road, place.direction, place.position) for place in places if place.position is not None}
    return all(road.startswith(f"{roads[0]} ") for road in roads[1:]) and len({one[:2] for one in posts}) == len(posts)


def _site(stays: Sequence[Stay], evidence: str) -> Site:
    names, detectors = {stay.name for stay in stays}, frozenset(stay.detector for stay in stays)
    return Site((len(names) == 1 and stays[0].name) or min(detectors), detectors, (evidence,))
