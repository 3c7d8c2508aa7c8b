"""The detectors that most need maintenance: what is wrong with each, and since when."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from pfnc_tasks.core.arrays import Ints, Mask
from pfnc_tasks.core.days import DAY
from pfnc_tasks.report.charts.trace import Trace, read_rows, traces_of
from pfnc_tasks.report.health import Health
from pfnc_tasks.report.states import GAP, GOOD, MISSING, STATES, is_down, is_fault, states_of
from pfnc_tasks.warehouse.store import Store

_LISTED = 10
_EVERYDAY_GAPS = 0.05  # of the day: with less, and no fault, a detector is not listed. By judgement.


@dataclass(frozen=True)
class Downtime:
    """The time for which a detector was silent or faulty on one day."""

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
class MaintenanceItem:
    downtime: Downtime
    is_new: bool
    traces: dict[str, Trace]
    """Of the measures that are affected, worst first."""
    since: int
    """The instant at which its longest run of downtime began."""
    or_earlier: bool
    """Whether the run reaches back as far as it could be followed."""


def downtime_of(health: Health, row: int) -> Downtime:
    reasons = seconds_by_reason(health, row, is_down(health.states[row]) & health.live)
    return Downtime(health.detectors[row], float(health.down_share[row]), reasons)


def seconds_by_reason(health: Health, row: int, slots: Mask) -> dict[str, float]:
    """In these slots of one detector, longest first."""
    seconds = np.bincount(health.states[row, slots], np.diff(health.day.edges)[slots] / 1000)
    return {
        STATES[state].name: float(seconds[state]) for state in np.argsort(-seconds, kind="stable") if seconds[state]
    }


def worst_detectors(store: Store, health: Health, new: Mask, earlier: Sequence[date]) -> list[MaintenanceItem]:
    """The newly failing come first. Those missing all day are left out, or they would fill the list every morning."""
    faulty = is_fault(health.states[:, health.live]).any(axis=1)
    notable = (faulty | new | (health.down_share >= _EVERYDAY_GAPS)) & ~health.missing_all_day
    order = np.lexsort((-health.down_share, ~new))
    rows = {health.detectors[row]: row for row in order[notable[order]][:_LISTED]}
    runs = {name: _longest_run(health, row) for name, row in rows.items()}
    since = {name: health.day.edges[slot] for name, slot in runs.items()}
    overnight = {name for name, slot in runs.items() if health.closed[:slot].all()}
    unbounded = _follow_back(store, overnight, since, health.day.date, earlier)
    table = read_rows(store, health.day.date, rows)
    return [
        MaintenanceItem(
            downtime_of(health, row), bool(new[row]), _affected(table, name, health), since[name], name in unbounded
        )
        for name, row in rows.items()
    ]


def _longest_run(health: Health, row: int) -> int:
    """The slot in which it starts. An outage of the feed neither ends a run nor lengthens it."""
    down = is_down(health.states[row]) & ~health.closed
    run = np.cumsum(~down)
    longest = np.bincount(run, down & health.live).argmax()
    return int(np.argmax(down & (run == longest)))


def _follow_back(
    store: Store, ongoing: set[str], since: dict[str, int], day: date, earlier: Sequence[date]
) -> set[str]:
    """Move `since` back across each midnight that a run spans. Returns those whose start was not reached.

    Doubted readings are part of a run: a fault is often suspected before it is proved.
    """
    while ongoing and (day := day - DAY) in earlier:
        rows = read_rows(store, day, ongoing, ["detector_id", "timestamp", "measure", "status", "reason"])
        for name in list(ongoing):
            traces = list(traces_of(rows, name).values())
            states = np.max([_states(trace, doubts=False) for trace in traces] or [np.array([GOOD])], axis=0)
            unbroken = np.logical_and.accumulate(is_down(states)[::-1])[::-1]
            if (open_hours := unbroken & (states != MISSING)).any():
                since[name] = int(traces[0].starts[open_hours.argmax()])
            if not unbroken[0]:
                ongoing = ongoing - {name}
    return ongoing


def _states(trace: Trace, *, doubts: bool) -> Ints:
    return states_of(trace.cells["status"], trace.cells["reason"], doubts=doubts)


def _affected(rows: pa.Table, detector: str, health: Health) -> dict[str, Trace]:
    """A short gap in every measure does not implicate the others in one measure's fault."""
    traces = traces_of(rows, detector)
    states = {name: _states(trace, doubts=health.doubts) for name, trace in traces.items()}
    slots = {name: np.count_nonzero(own[health.live] >= GAP) for name, own in states.items()}
    affected = (name for name in traces if 2 * slots[name] >= max(slots.values()))
    return {name: traces[name] for name in sorted(affected, key=lambda name: -slots[name])}
