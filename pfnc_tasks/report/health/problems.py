"""The problems that are open at the end of a day."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from pfnc_tasks.core.arrays import Ints
from pfnc_tasks.core.days import DAY, WEEK
from pfnc_tasks.detectors.table import Place
from pfnc_tasks.errors import DataError
from pfnc_tasks.report.health.diagnosis import diagnosis
from pfnc_tasks.report.health.last_readings import dated_by_history
from pfnc_tasks.report.health.record import Record
from pfnc_tasks.report.health.scopes import Scope, scopes_of
from pfnc_tasks.report.health.spells import RECURRING_DAYS, Spell, feed_spell, may_have_spell, open_spell
from pfnc_tasks.report.health.symptoms import Symptom, symptoms_of
from pfnc_tasks.report.health.tally import TALLY

EXCLUDED = "excluded"
"""The reason of a problem that an exclusion keeps from the rules."""
CHANGES_OF_LEVEL = ("gain", "drift", "nearly_dead", "zeros", "blind", "rescaled")
"""What works or a closure can cause."""

_FIRST_DAYS = 15  # published days that are looked at for every detector
_SHARED_CAUSES = ("gap", "zeros", "stuck")  # what a loss of power or of a link looks like


@dataclass(frozen=True)
class Problem:
    detector: str
    spell: Spell
    symptom: Symptom
    scope: Scope
    day: date
    """The day at whose end it is open."""
    acknowledged: bool = False
    """Whether the operator has acknowledged it, or excluded its readings."""

    @property
    def is_recent(self) -> bool:
        """Whether it is known to have begun in the last seven days. An exclusion is no news to whoever made it."""
        return self.spell.reason != EXCLUDED and self.spell.exact and (self.day - self.spell.since).days < WEEK

    @property
    def recurrence(self) -> Literal["new", "recurring", "ongoing"]:
        return "recurring" if self.spell.recurring else "new" if self.is_recent else "ongoing"

    @property
    def diagnosis(self) -> str:
        if self.spell.reason == EXCLUDED:
            what = "readings" if self.symptom.whole else f"readings of {' and '.join(self.symptom.measures)}"
            return f"Its {what} are excluded. Once it is repaired, give the exclusion an end."
        return diagnosis(self.spell, self.symptom, self.scope)


def open_problems(record: Record, day: date) -> dict[str, Problem]:
    """By detector. While the feed is down, that is the problem of each one that had none of its own before."""
    in_service = np.flatnonzero(~record.out_of_service(day))
    spells, feed, due = _spells(record, day, in_service)
    symptoms = dict.fromkeys(spells, Symptom())
    with suppress(DataError):  # the list stands without these details, should the columns that hold them be damaged
        symptoms.update(symptoms_of(record.tallies, spells))
    whole = {
        name: spell
        for name, spell in spells.items()
        if not spell.intermittent and (spell.reason != "gap" or (symptoms[name].whole and not symptoms[name].partial))
    }
    undated = {name: spell for name, spell in whole.items() if spell.reason == "gap" and not spell.exact}
    spells |= dated_by_history(record, undated)
    places = {name: record.table.stay(name, day).place or Place() for name in record.detectors[due]}
    scopes = _scopes({name: spells[name] for name in whole}, places)
    scopes |= {
        name: Scope("feed") for name, spell in spells.items() if spell.reason == "rescaled" or symptoms[name].of_feed
    }
    if feed:
        others = {name: feed for name in places if name not in spells}
        scopes |= dict.fromkeys(others, Scope("feed", len(others)))
        spells |= others if feed.exact else dated_by_history(record, others)
    return {
        name: Problem(name, spell, symptoms.get(name, Symptom()), scopes.get(name, Scope()), day)
        for name, spell in spells.items()
    }


def _spells(record: Record, day: date, chosen: Ints) -> tuple[dict[str, Spell], Spell | None, Ints]:
    """Each detector's own, the feed's, and the detectors that were due. It reads only as far back as they reach."""
    published = [one for one in record.tallies.versions if one <= day]
    at_start, at_end = (record.rows(tally, chosen) for tally in (record.days[0], *record.earlier([day])))
    due = chosen[at_end["due"] > 0]
    # By detector, the earliest day that bears on it, as far as is known yet.
    needed = np.where(at_end["lacking"] > at_start["lacking"], record.days[0].date.toordinal(), day.toordinal())
    spells, reach = {}, _FIRST_DAYS
    while True:
        days = record.earlier(published[-reach:])
        rows = np.zeros((len(chosen), len(days)), TALLY)
        for number, tally in enumerate(days):
            rows[:, number] = record.rows(tally, chosen)
        for row in np.flatnonzero(may_have_spell(rows)):
            if spell := open_spell(rows[row], days):
                spells[record.detectors[chosen[row]]] = spell
                needed[row] = spell.first_seen.toordinal() - RECURRING_DAYS
        feed = feed_spell(days)
        if feed and not (rows["judged"] > 0).any():  # what was wrong before the outage is still to be found
            needed = needed.clip(max=feed.first_seen.toordinal() - RECURRING_DAYS)
        earliest = needed.min(initial=(feed.first_seen - RECURRING_DAYS * DAY if feed else day).toordinal())
        if earliest >= days[0].date.toordinal() or reach >= len(published):
            return spells, feed, due
        unsettled = needed < days[0].date.toordinal()
        chosen, needed = chosen[unsettled], needed[unsettled]
        reach = max(1 + sum(one.toordinal() >= earliest for one in published), reach * 3 // 2)


def _scopes(spells: Mapping[str, Spell], places: Mapping[str, Place]) -> dict[str, Scope]:
    scopes: dict[str, Scope] = {}
    for reason in _SHARED_CAUSES:
        alike = {name: spell for name, spell in spells.items() if spell.reason == reason and name in places}
        scopes |= scopes_of(alike, places)
    return scopes
