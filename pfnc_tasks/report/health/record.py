"""The tallies of many days, for one list of detectors: also for those that a day's file leaves out."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from pfnc_tasks.core.arrays import Ints, Mask, Records
from pfnc_tasks.core.days import runs_of
from pfnc_tasks.detectors.table import DetectorTable, respellings
from pfnc_tasks.report.health.tallies import Tallies
from pfnc_tasks.report.health.tally import TALLY, Tally
from pfnc_tasks.report.published import tracked


class Record:
    """Its detectors are those of the `days` or of earlier ones, and those that the table has in service on one of them.

    A detector that a file leaves out sent nothing that day, if the table has it in service or an earlier file has it.
    """

    def __init__(self, tallies: Tallies, days: Sequence[Tally], table: DetectorTable, *, progress: bool) -> None:
        self.tallies, self.days, self._progress = tallies, days, progress
        first_days: dict[str, date] = {}
        for tally in reversed(_distinct(days)):
            first_days |= dict.fromkeys(tally.detectors.tolist(), tally.date)
        self.table = table = table.dated(first_days)
        for tally in reversed(_distinct(_sampled_before(tallies, days[0].date, progress=progress))):
            first_days |= {name: tally.date for name in tally.detectors.tolist() if name not in table.detectors}
        listed = {stay.detector for stay in table.stays if stay.start <= days[-1].date and stay.end >= days[0].date}
        names = sorted({*first_days, *listed - respellings(table.detectors, first_days).keys()})
        self.detectors = np.array(names, dtype=object)
        self._places = {name: place for place, name in enumerate(names)}
        self._listed = np.array([name in table.detectors for name in names])
        self._first_seen = np.array([first_days.get(name, date.max).toordinal() for name in names])
        stays = [stay for stay in table.stays if stay.detector in self._places]
        spans = [(self._places[stay.detector], stay.start.toordinal(), stay.end.toordinal()) for stay in stays]
        self._stays = np.array(spans, dtype=int).reshape(-1, 3).T
        self._last_placed: tuple[object, Ints] = None, np.zeros(0, int)

    def earlier(self, days: Sequence[date]) -> list[Tally]:
        """Those of these days that can be read."""
        unread = [day for day in days if not self.tallies.was_asked_for(day)]
        for day in tracked(unread, "Following problems back", progress=self._progress):
            self.tallies.get(day)
        found = list(filter(None, map(self.tallies.get, days)))
        for tally in _distinct(found):
            places = self._placed(tally)
            np.minimum.at(self._first_seen, places[places >= 0], tally.date.toordinal())
        return found

    def out_of_service(self, day: date) -> Mask:
        places, start, end = self._stays
        out: Mask = self._listed.copy()
        out[places[(start <= day.toordinal()) & (day.toordinal() <= end)]] = False
        return out

    def rows(self, tally: Tally, chosen: Ints | None = None) -> Records:
        """A `TALLY` for each detector, or each chosen one. It is all zeros for one that was not due."""
        own, nothing, _ = tally.unpack()
        expected = (self._listed | (self._first_seen < tally.date.toordinal())) & ~self.out_of_service(tally.date)
        sources = np.where(expected, len(own), len(own) + 1)
        places = self._placed(tally)
        sources[places[places >= 0]] = np.flatnonzero(places >= 0)
        # Joined as bytes, which is many times faster than field by field.
        joined = np.frombuffer(own.tobytes() + nothing.tobytes() + bytes(TALLY.itemsize), TALLY)
        return joined.take(sources if chosen is None else sources[chosen])

    def _placed(self, tally: Tally) -> Ints:
        """The place of each of the day's detectors among the record's, or -1."""
        if self._last_placed[0] is not tally.detectors:
            places = np.array([self._places.get(name, -1) for name in tally.detectors.tolist()])
            self._last_placed = tally.detectors, places
        return self._last_placed[1]


def _sampled_before(tallies: Tallies, first: date, *, progress: bool) -> list[Tally]:
    """Enough earlier days to meet every detector, since files list one for a whole window after its last reading.

    They are chosen by date, so that each night asks for the same ones, and finds their tallies kept.
    """
    published, step = [day for day in tallies.versions if day < first], tallies.settings.window_days
    ends = {day for run in runs_of(published) for day in run}
    chosen = [day for day in published if day in ends or day.toordinal() % step == 0]
    return list(filter(None, map(tallies.get, tracked(chosen, "Looking for lost detectors", progress=progress))))


def _distinct(days: Sequence[Tally]) -> list[Tally]:
    """Without those that have the very same detectors as the day before."""
    return [day for number, day in enumerate(days) if not number or day.detectors is not days[number - 1].detectors]
