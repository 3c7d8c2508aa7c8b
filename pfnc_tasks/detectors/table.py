"""The table of detectors: where each one stood, when, and whose place it took. docs/detectors.md describes it."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

from pfnc_tasks.config import Method
from pfnc_tasks.core.days import DAY
from pfnc_tasks.core.wording import some_of


@dataclass(frozen=True)
class Place:
    road: str = ""
    direction: str = ""
    position: float | None = None
    coordinates: tuple[float, float] | None = None
    """Latitude and longitude."""
    as_written: tuple[str, str] = field(default=("", ""), compare=False)
    """The road and the direction, to show. Those above are in lower case, to compare."""
    site: str = ""
    """Shared by the directions, lanes or channels of one place."""


@dataclass(frozen=True)
class Stay:
    """The days, both ends included, for which a detector stood at one place."""

    detector: str
    start: date = date.min
    end: date = date.max
    place: Place | None = None
    """None where the table does not say that it was in service."""
    name: str = ""
    replaces: int | None = None
    """The index in the table of the stay whose place it took."""
    sum_of: tuple[str, ...] = ()
    """The detectors whose counts add up to its own."""

    @property
    def site(self) -> str:
        return self.place.site if self.place else ""


class DetectorTable:
    """Not a dataclass, since Prefect would walk every line of one for each task that is given it."""

    def __init__(self, stays: Iterable[Stay] = ()) -> None:
        self.stays = tuple(stays)
        self._own: dict[str, list[Stay]] = defaultdict(list)
        for stay in sorted(self.stays, key=lambda stay: stay.start):
            self._own[stay.detector].append(stay)

    @property
    def detectors(self) -> Collection[str]:
        return self._own.keys()

    def stay(self, detector: str, day: date) -> Stay:
        """Where it was on the day. The time before, between or after its lines is a stay with no place."""
        start, end = date.min, date.max
        for stay in self._own.get(detector, ()):
            if stay.start <= day <= stay.end:
                return stay
            if stay.end < day:
                start = max(start, stay.end + DAY)
            else:
                end = min(end, stay.start - DAY)
        return Stay(detector, start, end)

    def lineage(self, stay: Stay, since: date) -> list[Stay]:
        """A stay, then those that it replaces, as far as they reach into the days from `since`."""
        stays = [stay]
        while stays[-1].replaces is not None and stays[-1].start > since:
            stays.append(self.stays[stays[-1].replaces])
        return [replace(one, start=max(one.start, since)) for one in stays if one.end >= max(one.start, since)]

    @cached_property
    def first_at_place(self) -> list[int]:
        """By stay: the index of the first stay in its chain of replacements."""
        firsts = []
        for index in range(len(self.stays)):
            while (earlier := self.stays[index].replaces) is not None:
                index = earlier
            firsts.append(index)
        return firsts

    @cached_property
    def _at_its_places(self) -> dict[str, list[Stay]]:
        """For each detector: its stays, and all others in their chains of replacements."""
        chains, shared = defaultdict[int, list[Stay]](list), defaultdict[str, list[Stay]](list)
        for first, stay in zip(self.first_at_place, self.stays, strict=True):
            chains[first].append(stay)
        for first, stay in zip(self.first_at_place, self.stays, strict=True):
            shared[stay.detector] += chains[first]
        return shared

    def parts(self, total: Stay, day: date) -> tuple[str, ...]:
        """The detectors that stand at the places of its parts on the day. Empty if a place has none."""
        parts = set()
        for name in total.sum_of:
            standing = [one.detector for one in self._at_its_places[name] if one.start <= day <= one.end]
            if not standing:
                return ()
            parts.add(name if name in standing else standing[0])
        return tuple(sorted(parts))

    def changes(self) -> set[date]:
        """The days on which a detector is not where it was the day before."""
        return {stay.start for stay in self.stays} | {stay.end + DAY for stay in self.stays if stay.end < date.max}

    def dated(self, first_readings: Mapping[str, date]) -> "DetectorTable":
        """A replacement for which the table gives no date takes place with the new detector's first reading."""
        stays = list(self.stays)
        successors = {stay.replaces: index for index, stay in enumerate(stays) if stay.replaces is not None}
        for last in set(successors.values()) - set(successors):
            new, latest = last, date.max
            while (old := stays[new].replaces) is not None:
                if stays[new].start == date.min:
                    start = min(first_readings.get(stays[new].detector, latest), latest)
                    stays[new], stays[old] = replace(stays[new], start=start), replace(stays[old], end=start - DAY)
                new, latest = old, stays[new].start
        return DetectorTable(stays) if successors else self

    def name(self, detector: str, day: date) -> str:
        """The one that it had on the day, or else its first. Empty if it has none."""
        return self.stay(detector, day).name or next((one.name for one in self._own.get(detector, ())), "")

    def label(self, detector: str, day: date) -> str:
        """The id, with its name."""
        name = self.name(detector, day)
        return f"{detector} ({name})" if name and name != detector else detector

    def day_hash(self, day: date, reporting: Collection[str], method: Method) -> str | None:
        """Changes only with what bears on this day: not with names, later dates, or detectors that are long gone."""
        said: list[object] = []
        recently = day - max(method.window_days, method.max_gap_days + 1) * DAY
        since = day - (max(method.hashed_history_days, method.window_days) - 1) * DAY
        first_of_site: dict[str, str] = {}  # stands for the site, whose own name bears on nothing
        for detector in sorted(self.detectors):
            stay = self.stay(detector, day)
            lineage = self.lineage(stay, since)
            days = [(one.detector, str(one.start), str(min(one.end, day))) for one in lineage]
            if place := stay.place:
                undated = stay.replaces is not None and stay.start == date.min and self.stays[stay.replaces].detector
                said.append([days, place.road, place.direction, place.position, place.coordinates, undated])
                if stay.site or stay.sum_of:
                    site = stay.site and first_of_site.setdefault(stay.site, detector)
                    said.append([site, self.parts(stay, day) if stay.sum_of else None])
            elif detector in reporting or stay.start > recently:
                said.append([days])
        return hashlib.sha256(json.dumps(said).encode()).hexdigest() if said else None


def respellings(listed: Iterable[str], reported: Iterable[str]) -> dict[str, str]:
    """The listed ids that differ from a reported one only as a spreadsheet changes them: in case, or leading zeros."""

    def plain(name: str) -> str:
        return name.casefold().lstrip("0")

    listed, reported = set(listed), set(reported)
    unlisted = {plain(name): name for name in sorted(reported - listed)}
    return {name: unlisted[plain(name)] for name in sorted(listed - reported) if plain(name) in unlisted}


def respelling_warning(respelled: Mapping[str, str]) -> str:
    return (
        "The table of detectors spells ids otherwise than the source, so those lines are not used: "
        f"{some_of(f'{listed!r} for {reported!r}' for listed, reported in respelled.items())}."
    )
