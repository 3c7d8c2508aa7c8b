"""Decide from one detector's tallies whether a problem is open at their end, and follow it back to its first day.

A problem is open if it has gone on for some hours and up to the last midnight, or if it returns day after day.
If the day's footer has an episode for the detector, that names and dates its fault. Other faults come from the slots.
Every threshold here was chosen by judgement, as what would be worth a visit. docs/health.md lists them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from pfnc_tasks.core.arrays import Ints, Mask, Records
from pfnc_tasks.core.days import DAY
from pfnc_tasks.core.reasons import REASON_NAMES
from pfnc_tasks.report.health.tally import Tally

_HOUR, _WHOLE_DAY = 3600, 24 * 3600
_SHORTEST = 3 * _HOUR
_FEWEST_SLOTS = 2
_DAILY = {"silence": 6 * _HOUR, "fault": 2 * _HOUR}  # a spell that returns must take this much of each day
_RETURNS = 3  # on this many days running
_AT_SOME_HOURS = ("capped", "blind")  # these faults never show all day, so a good evening says nothing
_SHORTEST_DOUBT = 48 * _HOUR  # holidays, storms and diversions often leave a doubt for one day
_OTHER_FAULT_DAYS = 3  # so many days of another fault are another problem. Fewer may be this one, misnamed.
_TROUBLED_SHARE = 0.25  # of a day, for it to count as an earlier spell
RECURRING_DAYS = 28
"""A problem is recurring if the detector had another spell within so many days before it."""


@dataclass(frozen=True)
class Spell:
    reason: str
    since: date
    last: date
    """The last day on which it was seen."""
    first_seen: date
    """The first published day that shows it."""
    onset: int | None = None
    """The instant at which it began, if that is known."""
    exact: bool = True
    """False if it may have begun on an unpublished day before `since`."""
    intermittent: bool = False
    suspected: bool = False
    recurring: bool = False


def open_spell(rows: Records, days: Sequence[Tally]) -> Spell | None:
    """From a `TALLY` for each of the days, which are in order."""
    silence, silent_seconds = _unbroken(rows["silence"], days, "gap")
    fault = _fault(rows, days)
    # A few hours' gap does not hide a fault, nor does a measure that has been lost for long.
    spell = silence if silence and (silent_seconds >= _WHOLE_DAY or not fault) else fault
    if not fault and silent_seconds < _WHOLE_DAY:
        spell = _returning(rows, "silence", days, "gap") or spell or _lost_measure(rows, days)
    return spell and replace(spell, recurring=_had_another(rows, days, spell.since))


def feed_spell(days: Sequence[Tally]) -> Spell | None:
    """The outage of the whole feed that is going on at the end of the days, if any."""
    spells = np.array([tally.unpack()[2]["silence"] for tally in days])
    if (spell := _unbroken(spells, days, "gap")[0]) is None:
        return None
    before = [0 < (spell.since - tally.date).days <= RECURRING_DAYS for tally in days]
    return replace(spell, recurring=bool((spells["seconds"][before] >= _SHORTEST).any()))


def may_have_spell(rows: Records) -> Mask:
    """A quick test that spares most detectors `open_spell`. `rows` are by (detector, day)."""
    last = rows[np.arange(len(rows)), -1 - (rows["judged"] > 0)[:, ::-1].argmax(axis=1)]
    found: Mask = (last["lacking"] > 0) | (last["episode"]["reason"] > 0)
    for kind, daily in _DAILY.items():
        found |= (last[kind]["tail"] > 0) | (last[kind]["seconds"] >= daily)
    return found


def _unbroken(spells: Records, days: Sequence[Tally], reason: str) -> tuple[Spell | None, int]:
    """The spell that goes on up to the end, if it is long enough, and its seconds."""
    known = np.flatnonzero(_tells(spells))
    if not len(known) or not spells["tail"][last := int(known[-1])]:
        return None, 0
    first = int(np.append(0, np.flatnonzero(~spells["unbroken"]))[-1])
    following = known[known > first]
    if (
        len(following)
        and not (spells["tail"][first] and spells["lead"][following[0]])
        and not spells["unbroken"][first]
    ):
        first = int(following[0])  # it did not cross that midnight
    first = int(known[known >= first][0])
    seconds = int(spells["tail"][first] + spells["seconds"][first + 1 :].sum())
    if seconds < max(_SHORTEST, _FEWEST_SLOTS * days[last].interval):
        return None, 0
    exact = _follows(days, first) or not (spells["unbroken"][first] and spells["lead"][first])
    onset = days[first].start + 1000 * int(spells["tail_start"][first]) if exact else None
    return Spell(reason, days[first].date, days[last].date, days[first].date, onset, exact), seconds


def _returning(rows: Records, kind: str, days: Sequence[Tally], reason: str) -> Spell | None:
    """A spell that ends and begins again each day. One long outage that spans the same days is none."""
    known = np.flatnonzero(_tells(rows[kind]) & (rows["due"] > 0))
    spells = rows[kind][known]
    carried_over = np.append(True, spells["tail"][:-1] > 0)[: len(spells)] * spells["lead"]
    afresh = spells["seconds"] - carried_over >= _DAILY[kind]
    if not len(known) or not afresh[-1]:
        return None
    last = int(known[-1])
    if afresh[-_RETURNS:].sum() < _RETURNS and not (reason in _AT_SOME_HOURS and rows["proved"][last]):
        return None
    first = int(known[_run_start(spells["seconds"] >= _DAILY[kind])])
    return Spell(reason, days[first].date, days[last].date, days[first].date, None, _follows(days, first), True)


def _fault(rows: Records, days: Sequence[Tally]) -> Spell | None:
    known = np.flatnonzero(_tells(rows["fault"]))
    if not len(known):
        return None
    find = _from_episode if rows["episode"]["reason"][known[-1]] else _from_slots
    return find(rows, days, known)


def _from_episode(rows: Records, days: Sequence[Tally], known: Ints) -> Spell | None:
    """The slots say only whether it has ended, whether it comes and goes, and at what hour it began."""
    last, episode = days[known[-1]].date, rows["episode"][known[-1]]
    reason, age, suspected = str(REASON_NAMES[episode["reason"]]), int(episode["age"]), not episode["proved"]
    since, spells = last - age * DAY, rows["fault"][known]
    unbroken, seconds = _unbroken(rows["fault"], days, reason)
    # Bad slots after midnight end a spell only if it filled the day before. Otherwise the fault may show each night.
    carried_over = spells["lead"][-1] * (len(spells) == 1 or spells["unbroken"][-2])
    afresh = spells["seconds"][-1] - carried_over >= _DAILY["fault"]
    if age >= _RETURNS - 1:
        repaired = not afresh and spells["tail"][-1] < carried_over
        intermittent = not repaired and (not unbroken or (afresh and seconds < _WHOLE_DAY))
    else:
        intermittent = afresh and seconds < _WHOLE_DAY and reason in _AT_SOME_HOURS and not suspected
        if suspected and _is_brief(reason, min(seconds, (age + 1) * _WHOLE_DAY)):
            return None
    if not unbroken and not intermittent:
        return None
    onset = unbroken.onset if unbroken and unbroken.since == since and not intermittent else None
    first_seen = next(tally.date for tally in days if tally.date >= min(since, last))
    return Spell(reason, since, last, first_seen, onset, intermittent=bool(intermittent), suspected=suspected)


def _from_slots(rows: Records, days: Sequence[Tally], known: Ints) -> Spell | None:
    if not (number := rows["reason"][known[-1]]):
        return None
    reason, followed = str(REASON_NAMES[number]), rows["fault"]["tail"] > 0
    rows = _without_earlier_faults(rows, known, number)
    followed &= rows["fault"]["tail"] == 0
    spell, seconds = _unbroken(rows["fault"], days, reason)
    if seconds < _WHOLE_DAY:
        spell = _returning(rows, "fault", days, reason) or spell
    if spell is None:
        return None
    first = next(place for place, tally in enumerate(days) if tally.date >= spell.since)
    if first and followed[first - 1]:  # one fault gave way to the other, at some hour of that day
        spell = replace(spell, onset=None)
    suspected = not rows["proved"][known[-1]]
    lasted = max(seconds, (spell.last - spell.since).days * _WHOLE_DAY)
    of_feed = reason == "clock" and rows["feed_shifted"][known[-1]]  # like `rescaled`, it is never more than doubted
    if suspected and not spell.intermittent and not of_feed and _is_brief(reason, lasted):
        return None
    return replace(spell, suspected=suspected)


def _is_brief(reason: str, seconds: int) -> bool:
    """Whether a doubt is too short to be a problem. `rescaled` is never more than doubted, so it counts at once."""
    return seconds < _SHORTEST_DOUBT and reason != "rescaled"


def _without_earlier_faults(rows: Records, known: Ints, reason: int) -> Records:
    """With no fault on the days up to the last stretch of another one."""
    other = (rows["reason"][known] != reason) & (rows["reason"][known] > 0)
    ends = np.flatnonzero(np.convolve(other, np.ones(_OTHER_FAULT_DAYS, int))[: len(other)] == _OTHER_FAULT_DAYS)
    if len(ends):
        rows = rows.copy()
        rows["fault"][: known[ends[-1]] + 1] = 0
    return rows


def _lost_measure(rows: Records, days: Sequence[Tally]) -> Spell | None:
    """After `max_gap_days`, a silent measure looks like one that the detector never had. Only its past tells."""
    known = np.flatnonzero(rows["judged"] > rows["silence"]["seconds"] * (rows["lacking"] > 0))
    if not len(known) or not (lacking := rows["lacking"][known[-1]]):
        return None
    if not (start := _run_start(rows["lacking"][known] >= lacking)):
        return None
    lost = int(known[start])
    before = rows["silence"][:lost]
    spell = _unbroken(before, days[:lost], "gap")[0] or _unbroken(before[:-1], days[: lost - 1], "gap")[0]
    return spell and replace(spell, last=days[known[-1]].date)


def _had_another(rows: Records, days: Sequence[Tally], since: date) -> bool:
    before = rows[[0 < (since - tally.date).days <= RECURRING_DAYS for tally in days]]
    bad = before["silence"]["seconds"] + before["faulty"]
    troubled = (bad >= np.maximum(_TROUBLED_SHARE * before["judged"], _SHORTEST)) & (before["judged"] > 0)
    return bool(troubled.any())


def _tells(spells: Records) -> Mask:
    """The days that had a bad slot or a good one."""
    tells: Mask = (spells["seconds"] > 0) | ~spells["unbroken"]
    return tells


def _run_start(flags: Mask) -> int:
    """Where the run of true values at the end starts."""
    return int(np.append(-1, np.flatnonzero(~flags))[-1]) + 1


def _follows(days: Sequence[Tally], number: int) -> bool:
    """Whether the day before this one is among the days."""
    return number > 0 and days[number - 1].date == days[number].date - DAY
