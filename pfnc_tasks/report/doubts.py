"""The report's parts on what is unsettled: faults that last, and readings that were doubted but kept."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from pfnc_tasks.core.wording import counted
from pfnc_tasks.report.charts.labels import duration
from pfnc_tasks.report.explanation.figures import fault_sentence
from pfnc_tasks.report.health.downtime import seconds_by_reason
from pfnc_tasks.report.markdown import table
from pfnc_tasks.report.review import Review
from pfnc_tasks.report.states import is_doubted
from pfnc_tasks.report.verdict import doubts_of
from pfnc_tasks.warehouse.provenance import LastingFault

_LISTED = 15


def lasting_faults(review: Review) -> Iterator[str]:
    measures = review.provenance.measures
    episodes = [(name, episode) for name, measure in measures.items() for episode in measure.episodes]
    if not episodes:
        return

    def row(measure: str, episode: LastingFault) -> list[str]:
        limit = _date(episode.corrected_until, "while it lasts" if episode.corrected else "–")
        return [
            *(review.label(episode.detector), measure, episode.reason, _date(episode.since)),
            *("corrected" if episode.corrected else "kept", limit, _date(episode.normal_from)),
            fault_sentence(episode),
        ]

    episodes.sort(key=lambda pair: (-pair[1].since.toordinal(), pair[1].detector))
    yield "#### Lasting faults"
    header = ["Detector", "Measure", "Reason", "Since", "Today", "Corrected until", "Normal from", "Why"]
    yield table(header, (row(*pair) for pair in episodes[:_LISTED]), text_columns=8)
    if len(episodes) > _LISTED:
        yield f"These are the newest of {len(episodes):,}. The day's provenance lists them all."
    yield (
        "Readings alone cannot always tell a lasting fault from a real change. After *Corrected until* they are kept "
        "and only doubted, and from *Normal from* they are the detector's new normal. If the change is real, add a "
        "`trust` override from its first day: that makes it the new normal at once, for later estimates too."
    )


def doubted_readings(review: Review) -> Iterator[str]:
    if not (readings := sum(map(doubts_of, review.provenance.measures.values()))):
        return
    health = review.health
    doubted = is_doubted(health.states)
    slots = doubted.sum(axis=1)

    def row(index: int) -> list[str]:
        seconds = seconds_by_reason(health, index, doubted[index])
        return [review.label(health.detectors[index]), ", ".join(seconds), duration(sum(seconds.values()))]

    yield "#### Doubted readings"
    yield (
        f"{counted(readings, 'reading')} may be faulty, but the evidence is short of proof. They are kept as "
        "`observed`, with the suspected fault as their reason, and count against neither the day nor a detector."
    )
    if worst := [index for index in np.argsort(-slots, kind="stable")[:_LISTED].tolist() if slots[index]]:
        yield table(["Detector", "Suspected", "Duration"], map(row, worst), text_columns=2)


def _date(day: date | None, otherwise: str = "–") -> str:
    return str(day) if day else otherwise
