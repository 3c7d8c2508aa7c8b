"""Which detectors a day publishes, and whose readings on which days stand for each one's place."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask, Names
from pfnc_tasks.core.days import DAY, midnight, to_instant
from pfnc_tasks.detectors.overrides import EVERY, Override
from pfnc_tasks.detectors.table import DetectorTable, Place
from pfnc_tasks.recovery.types import Locations
from pfnc_tasks.window.sites import Sites, sites_of


@dataclass(frozen=True)
class Roster:
    """A detector's past is one or more stays: its own at its present place, and those of the detectors it replaces."""

    detectors: Names
    """In order."""
    in_service: Mask
    """The table says that it is at its place."""
    out_of_service: Mask
    """The table says that it is not."""
    locations: Locations | None
    owners: Ints
    """By stay, in order: the index of the detector whose past it is."""
    sources: Names
    """By stay: the id under which the source has its readings."""
    spans: Ints
    """By stay: its first and last day, as ordinals."""
    sites: Sites

    def take(self, chosen: Ints) -> "Roster":
        own, locations = np.isin(self.owners, chosen), self.locations
        if locations:
            locations = Locations(*(getattr(locations, field.name)[chosen] for field in fields(Locations)))
        return Roster(
            *(self.detectors[chosen], self.in_service[chosen], self.out_of_service[chosen], locations),
            *(np.searchsorted(chosen, self.owners[own]), self.sources[own], self.spans[own]),
            self.sites.take(chosen),
        )

    def handovers(self) -> Ints:
        """Pairs of a detector and one that it replaces, which is published beside it because it still has readings."""
        index = {name: number for number, name in enumerate(self.detectors)}
        pairs = [(new, index.get(old, new)) for new, old in zip(self.owners.tolist(), self.sources, strict=True)]
        return np.array([(new, old) for new, old in pairs if self.out_of_service[old] and new != old], int).reshape(
            -1, 2
        )

    def covers(self, dates: Sequence[date]) -> Mask:
        """By (stay, day)."""
        days = np.array([day.toordinal() for day in dates])
        covered: Mask = (self.spans[:, :1] <= days) & (days <= self.spans[:, 1:])
        return covered

    def joined(self, values: Floats, stays: Ints | None = None) -> Floats:
        """By (detector, day, ...), from values by (stay, day, ...) that are NaN outside each stay's days."""
        owners = self.owners if stays is None else self.owners[stays]
        if np.array_equal(owners, np.arange(len(self.detectors))):
            return values
        joined = np.full((len(self.detectors), *values.shape[1:]), np.nan, values.dtype)
        for owner, own in zip(owners.tolist(), values, strict=True):
            np.copyto(joined[owner], own, where=~np.isnan(own))
        return joined

    def inherited(self, overrides: Sequence[Override], timezone: str) -> list[Override]:
        """Each override under the id whose past it bears on, and cut to that stay."""
        inherited = []
        for one in overrides:
            for stay in np.flatnonzero((self.sources == one.detector) | (one.detector == EVERY)):
                first, last = map(date.fromordinal, self.spans[stay].tolist())
                start = max(one.start, to_instant(midnight(first, timezone)))
                end = min(one.end, to_instant(midnight(last + DAY, timezone)))
                if start < end:
                    inherited.append(replace(one, detector=self.detectors[self.owners[stay]], start=start, end=end))
        return inherited


def roster_of(
    table: DetectorTable, known: Iterable[str], reporting: Collection[str], day: date, since: date, last: date
) -> Roster:
    """For a day that is cleaned from the readings of `since` to `last`.

    A detector that is out of service is left out, unless it is `reporting`: no raw reading may be lost.
    """
    stays = {name: table.stay(name, day) for name in sorted(known)}
    gone = {name for name, stay in stays.items() if stay.place is None and name in table.detectors}
    names = [name for name in stays if name not in gone or name in reporting] or list(stays)
    places = [stays[name].place for name in names]
    past = [(owner, stay) for owner, name in enumerate(names) for stay in table.lineage(stays[name], since)]
    return Roster(
        detectors=np.array(names, dtype=object),
        in_service=np.array([place is not None for place in places]),
        out_of_service=np.array([name in gone for name in names]),
        locations=_locations([place or Place() for place in places]),
        owners=np.array([owner for owner, _ in past]),
        sources=np.array([stay.detector for _, stay in past], dtype=object),
        spans=np.array([(stay.start.toordinal(), min(stay.end, last).toordinal()) for _, stay in past]),
        sites=sites_of(table, [stays[name] for name in names], day),
    )


def _locations(places: Sequence[Place]) -> Locations | None:
    if not any(place.road or place.coordinates or place.position is not None for place in places):
        return None
    routes = sorted({(place.road, place.direction) for place in places if place.road})
    numbers = {route: number for number, route in enumerate(routes)}
    route = np.array([numbers.get((place.road, place.direction), -1) for place in places])
    latitude, longitude = np.array([place.coordinates or (None, None) for place in places], dtype=float).T
    return Locations(route, np.array([place.position for place in places], dtype=float), latitude, longitude)
