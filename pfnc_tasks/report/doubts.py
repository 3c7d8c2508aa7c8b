"""The report's parts on what is unsettled: faults that last, and readings that were doubted but kept."""

from collections.abc import Iterator
from datetime import date, datetime

from pfnc_tasks.core.wording import counted
from pfnc_tasks.report.charts.labels import duration
from pfnc_tasks.report.explanation.figures import fault_sentence
from pfnc_tasks.report.markdown import table
from pfnc_tasks.report.open_doubts import Doubt, open_doubts
from pfnc_tasks.report.review import Review
from pfnc_tasks.report.verdict import doubts_of
from pfnc_tasks.warehouse.provenance import LastingFault

_LISTED = 15
_LONGEST_ID = 500  # characters, for a command to be offered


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
        "and only doubted, and from *Normal from* they are the detector's new normal. If the change is real, decide "
        "to `trust` its first day: that makes it the new normal at once, for later estimates too."
    )


def doubted_readings(review: Review) -> Iterator[str]:
    if not (readings := sum(map(doubts_of, review.provenance.measures.values()))):
        return
    doubts = open_doubts(review.tallies.store, review.provenance, review.health.day)
    known = {one.detector for one in review.problems if one.acknowledged}

    def row(doubt: Doubt) -> list[str]:
        since = f"{doubt.start:%Y-%m-%d %H:%M}" if isinstance(doubt.start, datetime) else str(doubt.start)
        suspected = ", ".join(doubt.reasons) + " (acknowledged)" * (doubt.detector in known)
        vehicles = "–" if doubt.vehicles is None else f"{doubt.vehicles:,.0f}"
        return [review.label(doubt.detector), suspected, since, duration(doubt.seconds), vehicles]

    yield "#### Open doubts"
    yield (
        f"{counted(readings, 'reading')} may be faulty, but the evidence is short of proof. They are kept as "
        "`observed`, with the suspected fault as their reason, and count against neither the day nor a detector."
    )
    listed = doubts[:_LISTED]
    yield table(["Detector", "Suspected", "Since", "Duration", "Vehicles at stake"], map(row, listed), text_columns=3)
    if len(doubts) > _LISTED:
        yield f"Of {len(doubts):,} detectors with a doubt, these have the most vehicles at stake on the day."
    yield (
        "To settle one, run one of its commands, or the flow `decide`. `confirm` says that the fault is real, `event` "
        "that works or a closure changed the traffic for a time, and `trust` that the readings are right."
    )
    # A command is one printable line that starts with `pfnc`, so no name can close the fence.
    blocks = ("\n".join(doubt.commands) for doubt in listed if len(doubt.detector) <= _LONGEST_ID)
    yield "```sh\n" + "\n\n".join(filter(None, blocks)) + "\n```"


def _date(day: date | None, otherwise: str = "–") -> str:
    return str(day) if day else otherwise
