"""A published day, reduced to a few numbers for each detector. Every duration is in seconds."""

import zlib
from dataclasses import dataclass
from datetime import date

import numpy as np

from pfnc_tasks.config import Settings
from pfnc_tasks.core.arrays import Ints, Mask, Names, Records
from pfnc_tasks.core.reasons import REASON_NAMES, Reason
from pfnc_tasks.report.health.episodes import main_episodes
from pfnc_tasks.report.health.slots import Health
from pfnc_tasks.report.states import MANUAL, is_doubted, is_fault, is_silent, reason_of
from pfnc_tasks.report.verdict import is_degraded
from pfnc_tasks.warehouse.provenance import Provenance

# All by judgement.
_PARTING_SECONDS = 2 * 3600  # good readings for this long part one spell from the next
_RECOVERED_SECONDS = 1800  # good readings for this long, up to midnight, end a spell
_LATEST_SECONDS = 6 * 3600  # of a spell, which say what the fault is at present
_GOOD_WEIGHT = 2  # within a spell, at least two slots are bad for each good one

SPELLS = np.dtype(
    [
        ("seconds", "<i4"),  # bad, in all
        ("lead", "<i4"),  # of those, before the first good slot
        ("tail", "<i4"),  # of those, in the spell that is still going on at midnight
        ("tail_start", "<i4"),  # when that spell began, counted from the start of the day
        ("unbroken", "?"),  # whether a spell that began on an earlier day may go on through this one
    ]
)
"""The time for which one kind of thing was wrong. Time when the feed was down is neither bad nor good."""

EPISODE = np.dtype(
    [
        ("reason", "u1"),  # zero if there is no episode
        ("age", "<i4"),  # in days
        ("proved", "?"),  # as in `MainEpisode`
    ]
)
"""The main one of the lasting faults that the day's footer lists for a detector."""

SHARES = ("good", "absent", "faulty", "doubted", "excluded")
"""The parts of the time that was due. A slot goes by its worst measure."""

TALLY = np.dtype(
    [
        *((name, "<i4") for name in ("due", *SHARES)),
        ("judged", "<i4"),  # due, while the feed was up
        ("silence", SPELLS),
        ("fault", SPELLS),  # doubts included
        ("reason", "u1"),  # the slots' main fault: that of the spell at midnight, if there is one
        ("proved", "?"),  # whether any reading with that reason is more than doubted
        ("episode", EPISODE),
        ("feed_shifted", "?"),  # whether the footer says that the clocks of the whole network are wrong
        ("lacking", "u1"),  # as in `Health`
        ("failing", "?"),  # as in `Health`
    ]
)


@dataclass(frozen=True)
class Tally:
    date: date
    start: int
    """The instant at which the day starts."""
    interval: int
    degraded: bool
    feed_was_up: bool
    detectors: Names
    packed: bytes
    """Compressed `TALLY` records. They are mostly alike, so years of them fit in little memory."""

    @staticmethod
    def of(health: Health, provenance: Provenance, settings: Settings) -> "Tally":
        rows = _rows(health)
        rows["failing"][:-2] = health.failing(settings.alerts.failing_share)
        rows["feed_shifted"] = any(measure.network_hours for measure in provenance.measures.values())
        episodes = main_episodes(provenance)
        for place, name in enumerate(health.detectors):
            if episode := episodes.get(name):
                age = (provenance.date - episode.fault.since).days
                rows["episode"][place] = REASON_NAMES.index(episode.fault.reason), age, episode.proved
        return Tally(
            *(provenance.date, health.day.edges[0], provenance.interval_seconds),
            *(is_degraded(provenance, settings.alerts.degraded_share), health.feed_was_up),
            *(health.detectors, zlib.compress(rows.tobytes(), 1)),
        )

    def unpack(self) -> tuple[Records, Records, Records]:
        """The record of each detector, that of one which sent nothing all day, and that of the feed as a whole."""
        rows = np.frombuffer(zlib.decompress(self.packed), TALLY)
        return rows[:-2], rows[-2].copy(), rows[-1].copy()  # a view would keep all the rows in memory


def _rows(health: Health) -> Records:
    """In the order of `Tally.unpack`."""
    seconds = (np.diff(health.day.edges) // 1000).astype(np.int32)
    states = np.pad(health.states, ((0, 1), (0, 0)))  # the row of zeros is missing all day
    due = np.vstack([health.due, ~health.closed])
    rows = np.zeros(len(states) + 1, TALLY)
    own, judged = rows[:-1], due & health.live
    absent, faulty, doubted = is_silent(states), is_fault(states), is_doubted(states)
    parts = {"absent": absent, "faulty": faulty, "doubted": doubted, "excluded": states == MANUAL}
    own["due"], own["judged"] = due @ seconds, judged @ seconds
    for name, slots in parts.items():
        own[name] = (slots & due) @ seconds
    own["good"] = own["due"] - sum(own[name] for name in parts)
    own["lacking"][:-1] = health.lacking.clip(max=255)
    own["silence"] = _spells(judged & absent, judged & ~absent, seconds)
    wrong = judged & (faulty | doubted)
    # A gap neither shows a fault nor ends one, and nor does a slot in which no vehicle passed.
    sound = judged & ~absent & ~wrong & ~np.pad(health.no_vehicle, ((0, 1), (0, 0)))
    own["fault"] = _spells(wrong, sound, seconds)
    own["reason"], own["proved"] = _main_fault(states, wrong, own["fault"], seconds)
    rows[-1:]["silence"] = _spells(health.outage[None], health.live[None], seconds)
    return rows


def _spells(bad: Mask, good: Mask, seconds: Ints) -> Records:
    """From masks by (row, slot)."""
    spells = np.zeros(len(bad), SPELLS)
    spells["unbroken"] = ~good.any(axis=1)
    rows = np.flatnonzero(bad.any(axis=1))
    bad_seconds, good_seconds = bad[rows] * seconds, good[rows] * seconds
    good_so_far = good_seconds.cumsum(axis=1, dtype=np.int32)
    good_run = good_so_far - np.maximum.accumulate(good_so_far * bad[rows], axis=1)
    parted = np.logical_or.accumulate(good_run[:, ::-1] >= _PARTING_SECONDS, axis=1)[:, ::-1]
    # The last spell starts where the bad slots up to midnight most outweigh the good ones.
    excess = (bad_seconds - _GOOD_WEIGHT * good_seconds)[:, ::-1].cumsum(axis=1, dtype=np.int32)[:, ::-1]
    excess[parted | ~bad[rows]] = 0
    start = excess.argmax(axis=1)
    goes_on = (excess.max(axis=1) > 0) & (good_run[:, -1] < _RECOVERED_SECONDS)
    total = bad_seconds.sum(axis=1)
    spells["seconds"][rows] = total
    spells["lead"][rows] = bad_seconds.sum(axis=1, where=good_so_far == 0)
    spells["tail"][rows] = bad_seconds.sum(axis=1, where=np.arange(len(seconds)) >= start[:, None]) * goes_on
    spells["tail_start"][rows] = (np.cumsum(seconds) - seconds)[start] * goes_on
    spells["unbroken"][rows] = ~parted[:, 0] & (total > _GOOD_WEIGHT * good_so_far[:, -1])
    return spells


def _main_fault(states: Ints, wrong: Mask, spells: Records, seconds: Ints) -> tuple[Ints, Mask]:
    """That of its latest hours, if a spell is going on. A short one, such as a spike, does not name the day."""
    rows = np.flatnonzero(wrong.any(axis=1))
    counted = wrong[rows]
    later = (counted * seconds)[:, ::-1].cumsum(axis=1, dtype=np.int32)[:, ::-1] - seconds
    tails = spells["tail"][rows, None]
    row, slot = np.nonzero(counted & ((tails < _PARTING_SECONDS) | (later < tails.clip(max=_LATEST_SECONDS))))
    row = rows[row]
    cells, shape = states[row, slot], (len(states), len(Reason))
    keys = row * len(Reason) + reason_of(cells)
    counts, proved = (
        np.bincount(one, minlength=np.prod(shape)).reshape(shape) for one in (keys, keys[is_fault(cells)])
    )
    main = counts.argmax(axis=1)
    return main, proved[np.arange(len(main)), main] > 0
