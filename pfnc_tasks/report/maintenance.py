"""The detectors that most need a visit: what is wrong with each, and since when."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from pfnc_tasks.arrays import Ints, Mask
from pfnc_tasks.charts.trace import Trace, read_rows, traces_of
from pfnc_tasks.days import DAY
from pfnc_tasks.report.health import STATES, Health, State, troubled
from pfnc_tasks.warehouse.store import Store

_LISTED = 10


@dataclass(frozen=True)
class Ailment:
    detector: str
    share: float
    reasons: dict[str, float]
    """The seconds that each lasted on the day, longest first."""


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
    order = np.lexsort((-health.trouble, ~new))
    rows = order[((health.trouble > 0) & ~health.gone)[order]][:_LISTED]
    table = read_rows(store, health.day.date, health.detectors[rows])
    spells = {health.detectors[row]: _longest_spell(health, row) for row in rows}
    since = {name: health.day.edges[slot] for name, slot in spells.items()}
    overnight = {name for name, slot in spells.items() if slot == 0}
    unbounded = _follow_back(store, overnight, since, health.day.date, earlier)
    return [
        Visit(
            ailment_of(health, row), bool(new[row]), _affected(traces_of(table, name)), since[name], name in unbounded
        )
        for row, name in zip(rows, health.detectors[rows], strict=True)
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
            traces = traces_of(rows, name)
            states = np.max([_states(trace) for trace in traces.values()], axis=0) if traces else [State.GOOD]
            sound = np.flatnonzero(~troubled(np.asarray(states)))
            first = sound[-1] + 1 if len(sound) else 0
            if first < len(states):
                since[name] = int(next(iter(traces.values())).starts[first])
            if first:
                going = going - {name}
    return going


def _states(trace: Trace) -> Ints:
    states: Ints = STATES[trace.cells["status"], trace.cells["reason"]]
    return states


def _affected(traces: Mapping[str, Trace]) -> dict[str, Trace]:
    slots = {measure: np.count_nonzero(_states(trace) >= State.GAP) for measure, trace in traces.items()}
    affected = [measure for measure in traces if slots[measure]] or list(traces)
    return {measure: traces[measure] for measure in sorted(affected, key=lambda measure: -slots[measure])}
