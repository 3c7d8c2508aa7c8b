"""Which detectors a final day lists: those that its night would, and those whose silence is known to have ended."""

from collections.abc import Mapping, Sequence
from datetime import date

from pfnc_tasks.config import Method
from pfnc_tasks.ingest.grid.day import DayIndex
from pfnc_tasks.window.roster import Roster

Spans = Mapping[str, tuple[date, date]]
"""Each detector's first and last day with a reading."""


def present_on(days: Sequence[DayIndex], before: Spans, after: Spans, method: Method) -> dict[date, set[str]]:
    """For each day of a window, by the readings alone. `before` and `after` are of the days outside it."""
    ends = {name: day.date for day in days for name in day.detectors.tolist()}
    ends |= {name: span[1] for name, span in after.items()}
    latest, present = {name: span[1] for name, span in before.items()}, {}
    longest = max(method.window_days - 1, method.max_gap_days)
    for day in days:
        latest |= dict.fromkeys(day.detectors.tolist(), day.date)
        present[day.date] = {
            name
            for name, last in latest.items()
            if (day.date - last).days <= longest or ends.get(name, last) > day.date
        }
    return present


def unlisted_on(day: DayIndex, roster: Roster, present: set[str]) -> frozenset[str]:
    """The detectors that are solved with the day's block, and have no rows in its file. Some are always left."""
    listed = {*day.detectors, *roster.detectors[roster.in_service]}
    listed |= present.intersection(roster.detectors[~roster.out_of_service])
    return frozenset(roster.detectors).difference(listed or roster.detectors)
