"""What the operator's overrides and decisions make of the open problems."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from pfnc_tasks.core.days import DAY, from_instant, midnight, to_instant
from pfnc_tasks.detectors.overrides import EVERY, Override
from pfnc_tasks.report.health.problems import CHANGES_OF_LEVEL, EXCLUDED, Problem
from pfnc_tasks.report.health.record import Record
from pfnc_tasks.report.health.scopes import Scope
from pfnc_tasks.report.health.spells import Spell
from pfnc_tasks.report.health.symptoms import Symptom
from pfnc_tasks.report.health.tallies import Tallies

# Both by judgement.
_REPAIRED_DAYS = 7  # sound days in a row, after which a problem is a new one
_TROUBLED_SHARE = 0.25  # of a day, silent or faulty, for it not to be sound

_SHORTEST_DAY = 23 * 3_600_000  # in milliseconds


def as_decided(
    problems: Mapping[str, Problem], record: Record, overrides: Sequence[Override], day: date
) -> dict[str, Problem]:
    """An exclusion hides a fault from the rules, but repairs nothing, so it is a problem while it lasts."""
    if not overrides:
        return dict(problems)
    settings, by_detector = record.tallies.settings, _Index(overrides)
    end = _instant(day + DAY, settings.timezone)
    decided = {name: _after_accepted(one, by_detector[name], settings.timezone) for name, one in problems.items()}
    for name in record.detectors[~record.out_of_service(day)]:
        if name not in decided and (excluding := list(_excluding(by_detector[name], settings.measures, end))):
            decided[name] = _exclusion(name, excluding, record, day)
    needed = {name: _measures_of(one, settings.measures) for name, one in decided.items()}
    known = acknowledged(needed, overrides, record.tallies, day)
    return {name: replace(one, acknowledged=name in known) for name, one in decided.items()}


def acknowledged(
    measures: Mapping[str, Collection[str]], overrides: Sequence[Override], tallies: Tallies, day: date
) -> set[str]:
    """Those of these detectors whose `measures` are each acknowledged on the day, or excluded at its end.

    One that starts on the next day counts too, since that is the day on which the report is read.
    """
    by_detector, zone = _Index(overrides), tallies.settings.timezone
    start, end, next_end = (_instant(day + offset * DAY, zone) for offset in range(3))
    current = {
        name: [
            one for one in by_detector[name] if one.action == "acknowledge" and one.start < next_end and one.end > start
        ]
        for name in measures
    }
    endless = {name: min(one.start for one in own) for name, own in current.items() if any(map(_is_endless, own))}
    repairs, found = _last_repairs(endless, tallies, day), set()
    for name, own in current.items():
        holding = [one for one in own if not (_is_endless(one) and one.start < repairs.get(name, -np.inf))]
        covered = {one.measure for one in holding}
        covered |= {measure for measure, _ in _excluding(by_detector[name], measures[name], end)}
        if None in covered or covered >= set(measures[name]):
            found.add(name)
    return found


class _Index:
    """Each detector's overrides, in their order."""

    def __init__(self, overrides: Sequence[Override]) -> None:
        self._overrides, self._places = overrides, defaultdict[str, list[int]](list)
        for place, one in enumerate(overrides):
            self._places[one.detector].append(place)

    def __getitem__(self, detector: str) -> list[Override]:
        places = {*self._places.get(detector, ()), *self._places.get(EVERY, ())}
        return [self._overrides[place] for place in sorted(places)]


def _instant(day: date, timezone: str) -> int:
    return to_instant(midnight(day, timezone))


def _is_endless(one: Override) -> bool:
    return bool(np.isinf(one.end))


def _measures_of(problem: Problem, measures: Collection[str]) -> Collection[str]:
    """Those that a decision must cover. Of a fault that is the main one, since the others may only follow it."""
    if problem.spell.reason == "gap":
        return problem.symptom.measures or measures
    return problem.symptom.measures[:1] or measures


def _excluding(own: Sequence[Override], measures: Collection[str], end: int) -> Iterator[tuple[str, Override]]:
    """Each measure that is excluded up to the instant `end`, and by what."""
    holding = [one for one in own if one.action in ("exclude", "trust") and one.start < end <= one.end]
    for measure in measures if holding else ():
        last = next((one for one in reversed(holding) if one.measure in (None, measure)), None)
        if last and last.action == "exclude":
            yield measure, last


def _exclusion(name: str, excluding: Sequence[tuple[str, Override]], record: Record, day: date) -> Problem:
    settings, first = record.tallies.settings, min(record.tallies.versions)
    start = min(one.start for _, one in excluding)
    exact = bool(np.isfinite(start))
    since = from_instant(int(start), settings.timezone).date() if exact else first
    symptom = Symptom(tuple(measure for measure, _ in excluding), len(excluding) == len(settings.measures))
    return Problem(name, Spell(EXCLUDED, since, day, max(since, first), exact=exact), symptom, Scope(), day)


def _after_accepted(problem: Problem, own: Sequence[Override], timezone: str) -> Problem:
    """What goes on after accepted days is dated from their end, also if those days have not been cleaned again."""
    spell = problem.spell
    if spell.reason == "gap":
        return problem
    accepting = ("trust", "event") if spell.reason in CHANGES_OF_LEVEL or spell.suspected else ("trust",)
    start, end = spell.onset or _instant(spell.since, timezone), _instant(problem.day + DAY, timezone)
    measures = (None, *problem.symptom.measures[:1])
    accepted = [one for one in own if one.action in accepting and one.measure in measures]
    # Only whole days move its date: a trusted hour in the middle of a fault does not make it a new one.
    ends = [
        int(one.end)
        for one in accepted
        if start < one.end < end and (one.start <= start or one.end - one.start >= _SHORTEST_DAY)
    ]
    if not ends:
        return problem
    since = from_instant(max(ends), timezone).date()
    moved = replace(spell, since=since, first_seen=max(spell.first_seen, since), onset=None, exact=True)
    return replace(problem, spell=moved)


def _last_repairs(starts: Mapping[str, float], tallies: Tallies, day: date) -> dict[str, int]:
    """By detector: the end of its last troubled day that a sound week followed, if that is after its start."""
    sound_days, repairs = dict.fromkeys(starts, 0), dict[str, int]()
    for earlier in reversed([one for one in tallies.versions if one <= day]):
        end = _instant(earlier + DAY, tallies.settings.timezone)
        if not (waiting := [name for name, start in starts.items() if start < end and name not in repairs]):
            break
        if not (tally := tallies.get(earlier)) or not tally.feed_was_up:
            continue
        rows = tally.unpack()[0]
        bad = rows["silence"]["seconds"] + rows["fault"]["seconds"] + rows["excluded"]
        sound = set(tally.detectors[(bad < _TROUBLED_SHARE * rows["judged"]) & (rows["episode"]["reason"] == 0)])
        for name in waiting:
            if name not in sound and sound_days[name] >= _REPAIRED_DAYS:
                repairs[name] = end
            sound_days[name] = sound_days[name] + 1 if name in sound else 0
    return repairs
