"""After a change of settings, carry over the summaries of purged days that still hold, and say which do not."""

import hashlib
import logging
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import permutations

import numpy as np

from pfnc_tasks.core.days import WEEK
from pfnc_tasks.core.wording import counted, date_ranges, some_of
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.warehouse.agreement import Agreement
from pfnc_tasks.warehouse.purges import with_purged_hours
from pfnc_tasks.warehouse.storage.stored import Stored
from pfnc_tasks.warehouse.summaries import Summaries, SummaryFolder
from pfnc_tasks.warehouse.summary import DaySummary
from pfnc_tasks.window.source_day import store_summary

Summarise = Callable[[Sequence[date]], Iterable[tuple[date, Stored]]]
"""Reads these days of the source, and gives each one's encoded summary."""

_COMPARED_DAYS = WEEK  # the latest, since a purge takes them last; a week has every type of day
_DAYS_AT_ONCE = 4 * WEEK  # as many as one query reads

log = logging.getLogger("pfnc")


@dataclass(frozen=True)
class Former:
    """The summaries that other settings made."""

    folder: SummaryFolder
    days: list[date]
    """Those that had rows, in order."""
    version: bytes
    """Changes when the folder gains a day, as it does if those settings are used again."""

    @property
    def receipt(self) -> str:
        """The file in the present folder that has the `version` that was carried over."""
        return f"{self.folder.key}.carried"


class Inheritance:
    def __init__(self, job: Job, summaries: Summaries, summarise: Summarise) -> None:
        self._job, self._settings, self._summaries, self._summarise = job, job.settings, summaries, summarise

    def build(self, days: Iterable[date]) -> None:
        """Refresh the summaries of those that this run has not read."""
        for day, summary in self._summarise([day for day in days if day not in self._summaries.refreshed]):
            self._take(day, summary)

    def formers(self) -> list[Former]:
        """The latest first, since it is the likeliest to be right about a day."""
        found = []
        for folder in self._summaries.folder.others():
            if days := [day for day, had_rows in self._summaries.had_rows(folder).items() if had_rows]:
                found.append(Former(folder, days, hashlib.sha256(str(days).encode()).hexdigest().encode()))
        return sorted(found, key=lambda former: former.days[-1], reverse=True)

    def is_settled(self, former: Former) -> bool:
        return self._summaries.folder.read([former.receipt]) == [former.version]

    def settle(self) -> None:
        """Carry over from each folder once. Its receipt comes last, so a run that is killed leaves it to the next."""
        due = [former for former in self.formers() if not self.is_settled(former)]
        agreements = [self.agreement(former) for former in due]
        for former, agreement in zip(due, self._without_overlap(due, agreements), strict=True):
            if agreement.matches and (carried := self._carry(former, agreement)):
                log.info("Carried over the history of %s from %s.", date_ranges(carried), former.folder.path)
        for former, agreement in zip(due, agreements, strict=True):
            for loss in self.losses(former, agreement):
                log.warning("%s", loss)
            if self._job.writing:
                self._summaries.folder.write(former.receipt, former.version)

    def agreement(self, former: Former) -> Agreement:
        self.build(days := former.days[-_COMPARED_DAYS:])
        pairs = ((self._own(day), self._earlier(former, day)) for day in days)
        return Agreement.of([(own, old) for own, old in pairs if old and len(own.detectors)], self._settings)

    def losses(self, former: Former, agreement: Agreement, since: date = date.min) -> Iterator[str]:
        """A sentence for what the former summaries alone have from `since` on, and does not hold."""
        names, matches = list(self._settings.measures), agreement.matches
        lost: list[tuple[str, list[str], Collection[str] | None]] = []
        # A measure that is new, or that is no longer wanted, has lost nothing.
        if not matches or len(matches) < min(len(names), agreement.columns):
            unmatched = [name for name in names if name not in matches]
            lost.append((some_of(unmatched), unmatched, None))
        for name, match in matches.items():
            if match.differing:
                lost.append((f"{name} at {some_of(sorted(match.differing))}", [name], match.differing))
        for what, measures, detectors in lost:
            if days := [day for day in self._purged(former, measures, detectors) if day >= since]:
                why = "give other means on the days that both have" if agreement.columns else "have no day to compare"
                yield (
                    f"The history of {what} lacks {counted(len(days), 'day')}, from {days[0]} to {days[-1]}, so faults "
                    "that began then may go unnoticed. The source no longer has their rows, and their summaries in "
                    f"{former.folder.path} were made with other settings, which {why}. "
                    "To use them, change the settings back. To be rid of this warning, move that folder away."
                )

    def _without_overlap(self, formers: Sequence[Former], agreements: Sequence[Agreement]) -> list[Agreement]:
        """A folder that was carried into another gives only what that one cannot.

        Otherwise it would bring back the hours that were flagged in between, and have since been purged.
        """
        narrowed, yielded = list(agreements), set[tuple[int, int]]()
        for (heir, later), (own, former) in permutations(enumerate(formers), 2):
            if (heir, own) in yielded or later.folder.read([former.receipt]) != [former.version]:
                continue
            yielded.add((own, heir))
            last = self._earlier(later, later.days[-1])
            known, matches = frozenset(last.detectors if last else ()), dict(narrowed[own].matches)
            for name in matches.keys() & agreements[heir].matches.keys():
                given = known - agreements[heir].matches[name].differing
                matches[name] = replace(matches[name], differing=matches[name].differing | given)
            narrowed[own] = replace(narrowed[own], matches=matches)
        return narrowed

    def _carry(self, former: Former, agreement: Agreement) -> list[date]:
        """Returns the days that gained by it. Each is read from the source, since rows that are there decide."""

        def inherited(day: date) -> DaySummary | None:
            """The present summary with what the former one adds, unless that is nothing."""
            own, earlier = replace(self._own(day), unusable=None), self._earlier(former, day)
            converted = earlier and agreement.converted(earlier, self._settings)
            merged = with_purged_hours(own, converted, self._settings) if converted else own
            return None if merged is own else merged

        carried = []
        for start in range(0, len(former.days), _DAYS_AT_ONCE):
            days = [day for day in former.days[start : start + _DAYS_AT_ONCE] if inherited(day)]
            for day, summary in self._summarise(days):
                new = self._summaries.decoded(summary)
                if (merged := self._summaries.merged(day, new, inherited(day))) is not new:
                    carried.append(day)
                summary.discard()
                self._take(day, store_summary(merged, self._settings, self._job.scratch))
        return carried

    def _purged(self, former: Former, measures: Sequence[str], detectors: Collection[str] | None) -> list[date]:
        """The former days of which the present history has under half as much as it has of the last.

        A purge takes the oldest days, so a few reads find where it ends.
        """
        columns = [list(self._settings.measures).index(name) for name in measures]

        def hours(summary: DaySummary, chosen: list[int] | slice) -> float:
            """The share of a day with a mean, added up over the detectors."""
            rows = [detectors is None or name in detectors for name in summary.detectors.tolist()]
            return float(np.isfinite(summary.hourly[np.array(rows, bool)][:, chosen]).any(axis=1).mean(axis=1).sum())

        def share(day: date) -> float:
            self.build([day])
            own, earlier = hours(self._own(day), columns), self._earlier(former, day)
            before = hours(earlier, slice(None)) if earlier else 0
            return own / before if before else float(own > 0)

        latest = min(share(former.days[-1]), 1)
        return former.days[: bisect_left(former.days, True, key=lambda day: 2 * share(day) > latest)]

    def _own(self, day: date) -> DaySummary:
        return self._summaries.load([day]).get(day) or DaySummary.empty(self._settings)

    def _earlier(self, former: Former, day: date) -> DaySummary | None:
        (content,) = former.folder.summaries([day])
        summary = None if content is None else DaySummary.decode_foreign(content, self._settings)
        return summary and summary.respelled(self._settings)

    def _take(self, day: date, summary: Stored) -> None:
        self._summaries.refresh(day, summary)
        if self._job.writing:
            summary.discard()
