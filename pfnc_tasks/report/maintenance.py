"""The detectors that most need a visit: what is wrong with each, and since when."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from pfnc_tasks.core.arrays import Ints, Mask
from pfnc_tasks.core.days import DAY
from pfnc_tasks.report.charts.trace import Trace, read_rows, traces_of
from pfnc_tasks.report.health import STATES, Health, State, troubled
from pfnc_tasks.warehouse.store import Store

_LISTED = 10
_EVERYDAY_GAPS = 0.05  # of the day: with less, and no fault, a detector is not worth a visit


@dataclass(frozen=True)
class Ailment:
    detector: str
    share: float
    reasons: dict[str, float]
    """The seconds that each lasted on the day, longest first."""

    @property
    def main_reason(self) -> str:
        return next(iter(self.reasons))

    @property
    def seconds(self) -> float:
        return sum(self.reasons.values())


@dataclass(frozen=True)
class Visit:
    ailment: Ailment
    is_new: bool
    traces: dict[str, Trace]
    """Of the measures that are affected, worst first."""
    since: int
    """The instant at which its longest spell began."""
    or_earlier: bool
    """Whether the spell reaches back as far as it could be followed."""


def ailment_of(health: Health, row: int) -> Ailment:
    states = health.states[row]
    counted = troubled(states) & health.live
    seconds = np.bincount(states[counted], np.diff(health.day.edges)[counted] / 1000)
    reasons = {State(int(state)).name.lower(): float(seconds[state]) for state in np.argsort(-seconds, kind="stable")}
    return Ailment(health.detectors[row], float(health.trouble[row]), {k: v for k, v in reasons.items() if v})


def worst_detectors(store: Store, health: Health, new: Mask, earlier: Sequence[date]) -> list[Visit]:
    """The newly failing come first. Those long gone are left out, or they would fill the list every morning."""
    faulty = health.states[:, health.live].max(axis=1, initial=0) > State.GAP
    notable = (faulty | new | (health.trouble >= _EVERYDAY_GAPS)) & ~health.gone
    order = np.lexsort((-health.trouble, ~new))
    rows = {health.detectors[row]: row for row in order[notable[order]][:_LISTED]}
    spells = {name: _longest_spell(health, row) for name, row in rows.items()}
    since = {name: health.day.edges[slot] for name, slot in spells.items()}
    overnight = {name for name, slot in spells.items() if health.closed[:slot].all()}
    unbounded = _follow_back(store, overnight, since, health.day.date, earlier)
    table = read_rows(store, health.day.date, rows)
    return [
        Visit(ailment_of(health, row), bool(new[row]), _affected(table, name, health), since[name], name in unbounded)
        for name, row in rows.items()
    ]


def _longest_spell(health: Health, row: int) -> int:
    """The slot in which it starts. An outage of the feed neither ends a spell nor lengthens it."""
    trouble = troubled(health.states[row]) & ~health.closed
    spell = np.cumsum(~trouble)
    longest = np.bincount(spell, trouble & health.live).argmax()
    return int(np.argmax(trouble & (spell == longest)))


def _follow_back(store: Store, going: set[str], since: dict[str, int], day: date, earlier: Sequence[date]) -> set[str]:
    """Move `since` back across each midnight that a spell spans. Returns those whose start was not reached."""
    while going and (day := day - DAY) in earlier:
        rows = read_rows(store, day, going, ["detector_id", "timestamp", "measure", "status", "reason"])
        for name in list(going):
            traces = list(traces_of(rows, name).values())
            states = np.max([_states(trace) for trace in traces] or [np.array([State.GOOD])], axis=0)
            unbroken = np.logical_and.accumulate(troubled(states)[::-1])[::-1]
            if (open_hours := unbroken & (states != State.MISSING)).any():
                since[name] = int(traces[0].starts[open_hours.argmax()])
            if not unbroken[0]:
                going = going - {name}
    return going


def _states(trace: Trace) -> Ints:
    states: Ints = STATES[trace.cells["status"], trace.cells["reason"]]
    return states


def _affected(rows: pa.Table, detector: str, health: Health) -> dict[str, Trace]:
    """A short gap in every measure does not implicate the others in one measure's fault."""
    traces = traces_of(rows, detector)
    slots = {name: np.count_nonzero(_states(trace)[health.live] >= State.GAP) for name, trace in traces.items()}
    affected = (name for name in traces if 2 * slots[name] >= max(slots.values()))
    return {name: traces[name] for name in sorted(affected, key=lambda name: -slots[name])}
