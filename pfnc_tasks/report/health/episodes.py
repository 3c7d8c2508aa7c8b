"""Which of a footer's episodes stands for each detector."""

from dataclasses import dataclass

from pfnc_tasks.core.reasons import REASON_NAMES
from pfnc_tasks.warehouse.provenance import LastingFault, Provenance


@dataclass(frozen=True)
class MainEpisode:
    measure: str
    fault: LastingFault
    proved: bool
    """Whether it is more than suspected."""


def main_episodes(provenance: Provenance) -> dict[str, MainEpisode]:
    """By detector. Of several, a corrected one goes before a doubted one, then the newest, then that of a count."""
    # Under `on_fault = "flag"` nothing is corrected or listed as doubted, and every marked reading counts as faulty.
    flagged = not provenance.has_doubts
    episodes = [
        MainEpisode(name, fault, fault.corrected or (flagged and fault.reason in measure.reasons))
        for name, measure in provenance.measures.items()
        for fault in measure.episodes
        if fault.reason in REASON_NAMES  # a later release may know more
    ]
    episodes.sort(
        key=lambda one: (one.fault.corrected, one.fault.since, provenance.measures[one.measure].kind == "count")
    )
    return {one.fault.detector: one for one in episodes}
