"""What a problem looked like on its last day: in which measures, and by what factor."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from pfnc_tasks.core.arrays import Mask
from pfnc_tasks.core.reasons import Reason, Status
from pfnc_tasks.report.charts.trace import Trace, traces_by_detector
from pfnc_tasks.report.explanation.figures import fault_sentence
from pfnc_tasks.report.health.episodes import MainEpisode, main_episodes
from pfnc_tasks.report.health.slots import read_health
from pfnc_tasks.report.health.spells import Spell
from pfnc_tasks.report.health.tallies import Tallies
from pfnc_tasks.warehouse.provenance import Provenance

_SCALING = ("gain", "drift", "rescaled", "nearly_dead")
_COLUMNS = ("raw", "value", "expected", "status", "reason")


@dataclass(frozen=True)
class Symptom:
    measures: tuple[str, ...] = ()
    """Those that are affected: the episode's first, then counts. Empty for a detector that has no rows."""
    whole: bool = True
    """Whether they are all that the detector has."""
    is_count: bool = False
    """Whether the first is a count."""
    factor: float | None = None
    """The first one's readings divided by what was expected, for a fault that scales them."""
    partial: bool = False
    """Whether a gap is one of counts that cover only part of their lanes or their slots."""
    hours: float | None = None
    """By how much a wrong clock is ahead."""
    of_feed: bool = False
    """Whether that clock is the whole feed's."""
    why: str = ""
    """What decided it, if the footer has an episode for it."""


def symptoms_of(tallies: Tallies, spells: Mapping[str, Spell]) -> Iterator[tuple[str, Symptom]]:
    by_day: dict[date, list[str]] = {}
    for name, spell in spells.items():
        by_day.setdefault(spell.last, []).append(name)
    for day, names in by_day.items():
        if provenance := tallies.store.provenance(day):
            episodes = main_episodes(provenance)
            silent = {name for name in names if spells[name].reason == "gap"}
            up = _feed_was_up(tallies, provenance) if silent else slice(None)
            for name, traces in traces_by_detector(tallies.store, day, names, _COLUMNS):
                if name in silent:
                    own = {measure: Trace(one.starts[up], one.cells[up]) for measure, one in traces.items()}
                    yield name, _symptom(own, "gap", provenance, None)
                else:
                    yield name, _symptom(traces, spells[name].reason, provenance, episodes.get(name))


def _feed_was_up(tallies: Tallies, provenance: Provenance) -> Mask | slice:
    """The slots that tell of a detector's own silence. The whole day is read only if it had an outage."""
    tally = tallies.get(provenance.date)
    if not tally or not tally.unpack()[2]["silence"]["seconds"]:
        return slice(None)
    health = read_health(tallies.settings, provenance)
    return ~health.outage if health.live.any() else slice(None)


def _symptom(traces: Mapping[str, Trace], reason: str, provenance: Provenance, episode: MainEpisode | None) -> Symptom:
    """A short gap in every measure does not implicate the others in one measure's long one."""
    reasons = (Reason.GAP, Reason.UNMEASURED) if reason == "gap" else (Reason[reason.upper()],)
    marked = {name: np.isin(trace["reason"], reasons) for name, trace in traces.items()}
    had = [name for name, trace in traces.items() if (trace["status"] != Status.MISSING).any()]
    # Measures that the detector lacks are to blame only if nothing else is wrong with it.
    slots = {
        name: int(marked[name].sum()) for name in had if 8 * marked[name].sum() >= len(marked[name]) or reason != "gap"
    }
    slots = slots or {name: int(own.sum()) for name, own in marked.items()}
    counts = {name for name, measure in provenance.measures.items() if measure.kind == "count"}
    affected = [name for name in slots if 2 * slots[name] >= max(slots.values())]
    affected.sort(key=lambda name: (name not in counts, -slots[name]))
    if episode:  # another fault may have taken all its slots
        affected = [episode.measure, *(name for name in affected if slots[name] and name != episode.measure)]
    first = affected[0]
    cells = traces[first].cells[marked[first]]
    factor = episode.fault.factor if episode and reason in _SCALING else None
    if factor is None and reason in _SCALING:
        due = np.nansum(np.where(cells["status"] == Status.OBSERVED, cells["expected"], cells["value"]))
        factor = provenance.measures[first].network_factor
        factor = factor or (round(float(np.nansum(cells["raw"]) / due), 2) if due > 0 else None)
    partial = reason == "gap" and 2 * np.count_nonzero(~np.isnan(cells["raw"])) > len(cells)
    hours, of_feed = None, False
    if reason == "clock" and episode:
        hours = episode.fault.figures.get("hours")
    elif reason == "clock":
        hours = next(filter(None, (measure.network_hours for measure in provenance.measures.values())), None)
        of_feed = hours is not None
    return Symptom(
        *(tuple(affected), set(affected) >= set(had), first in counts, factor, bool(partial)),
        *(hours, of_feed, fault_sentence(episode.fault) if episode else ""),
    )
