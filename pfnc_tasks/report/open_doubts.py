"""A published day's doubts, each with the vehicles at stake and the commands that would settle it."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from pfnc_tasks.core.arrays import Mask
from pfnc_tasks.core.days import LocalDay, from_instant
from pfnc_tasks.core.reasons import FAULTS, REASON_NAMES, Status
from pfnc_tasks.detectors.overrides import EVERY
from pfnc_tasks.report.health.commands import decide_command
from pfnc_tasks.report.health.problems import CHANGES_OF_LEVEL
from pfnc_tasks.warehouse.provenance import Provenance
from pfnc_tasks.warehouse.reader import read_day
from pfnc_tasks.warehouse.store import Store


@dataclass(frozen=True)
class Doubt:
    """All of one detector's on the day."""

    detector: str
    measures: list[str]
    reasons: list[str]
    """The most frequent first."""
    seconds: float
    vehicles: float | None
    """By how many its doubted counts differ from what was expected. None if no count is doubted."""
    start: date | datetime
    end: date | datetime
    """Days, if it is a lasting fault. Otherwise the local times from its first slot to the end of its last."""

    @property
    def commands(self) -> list[str]:
        """For a fault, and then for real traffic."""
        if self.detector == EVERY:  # the command would take it for every detector
            return []
        measure = self.measures[0] if len(self.measures) == 1 else ""
        lasts = not isinstance(self.start, datetime)
        commands = [
            decide_command(self.detector, "confirm", self.start, end=None if lasts else self.end, measure=measure)
        ]
        if lasts and self.reasons[0] in CHANGES_OF_LEVEL:
            commands.append(decide_command(self.detector, "event", self.start, end=self.end))
        return [*commands, decide_command(self.detector, "trust", self.start, end=self.end, measure=measure)]


def open_doubts(store: Store, footer: Provenance, day: LocalDay) -> list[Doubt]:
    """Most vehicles at stake first, then the longest."""
    doubts = _doubts(store, footer, day) if footer.has_doubts else ()
    return sorted(doubts, key=lambda one: (-(one.vehicles or 0), -one.seconds, one.detector))


def _doubts(store: Store, footer: Provenance, day: LocalDay) -> Iterator[Doubt]:
    lasting = {
        (fault.detector, name, fault.reason): fault.since
        for name, measure in footer.measures.items()
        for fault in measure.episodes
    }
    seconds = np.diff(day.edges) / 1000
    for block in read_day(store, footer, ("raw", "expected", "status", "reason"), slots=day.slots):
        raw, expected, status, reason = block.columns.values()
        doubted = (status == Status.OBSERVED) & np.isin(reason, FAULTS)
        is_count = np.array([footer.measures[name].kind == "count" for name in block.measures])
        for row in np.flatnonzero(doubted.any(axis=(1, 2))):
            detector, cells = block.detectors[row], doubted[row]
            found = {(block.measures[one], REASON_NAMES[reason[row, one, slot]]) for one, slot in np.argwhere(cells)}
            beginnings = [since for key in found if (since := lasting.get((detector, *key)))]
            # One count may be the sum of others, so the largest stands for them all.
            differences = np.nansum(np.abs(raw[row] - expected[row]), axis=1, where=cells)[is_count]
            frequency = np.bincount(reason[row][cells])
            yield Doubt(
                detector,
                sorted({measure for measure, _ in found}),
                [str(REASON_NAMES[code]) for code in np.argsort(-frequency, kind="stable") if frequency[code]],
                float(seconds[cells.any(axis=0)].sum()),
                float(differences.max()) if cells[is_count].any() else None,
                *_span(beginnings, cells.any(axis=0), day, footer.timezone),
            )


def _span(beginnings: Collection[date], slots: Mask, day: LocalDay, timezone: str) -> tuple[date, date]:
    if beginnings or slots.all():
        return min(beginnings, default=day.date), day.date
    first, last = np.flatnonzero(slots)[[0, -1]]
    start, end = (from_instant(day.edges[edge], timezone) for edge in (first, last + 1))
    if any(day.repeated):  # only an offset tells the two passes of an hour apart
        return start, end
    return start.replace(tzinfo=None), end.replace(tzinfo=None)
