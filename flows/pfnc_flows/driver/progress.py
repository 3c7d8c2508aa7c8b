"""Say what became of each day, and how long the rest will take."""

import time
from collections.abc import Sequence
from datetime import date

from pfnc_flows.driver.runner import log
from pfnc_tasks.core.days import WEEK
from pfnc_tasks.core.wording import counted, date_ranges
from pfnc_tasks.errors import DataError, PfncError
from pfnc_tasks.pipeline.staleness import DayState
from pfnc_tasks.pipeline.steps import Published
from pfnc_tasks.report.outcome import DayOutcome, Fate, Outcome
from pfnc_tasks.report.verdict import verdict
from pfnc_tasks.warehouse.provenance import Provenance


class Progress:
    def __init__(self, days: Sequence[date], degraded_share: float, after_last_row: Sequence[date] = ()) -> None:
        """`days` are to be looked at, and those `after_last_row` are left out."""
        fates = dict.fromkeys(days, Fate.NOT_REACHED) | dict.fromkeys(after_last_row, Fate.NO_ROWS)
        self.outcome = Outcome({day: DayOutcome(fates[day]) for day in sorted(fates)})
        self._degraded_share, self._total = degraded_share, len(days)
        self._current: list[date] = []
        self._kept: list[date] = []
        self._failed: dict[date, Exception] = {}
        self._started = time.monotonic()

    def skip(self, provenance: Provenance, state: DayState) -> None:
        (self._kept if state is DayState.KEPT else self._current).append(provenance.date)
        self.outcome.days[provenance.date] = DayOutcome.of(provenance, self._degraded_share, Fate.CURRENT)

    def publish(self, published: Published) -> None:
        outcome, provenance = self.outcome, published.provenance
        outcome.published.append(provenance.date)
        outcome.days[provenance.date] = DayOutcome.of(provenance, self._degraded_share, Fate.PUBLISHED)
        log.info("%s%s", verdict(provenance, self._degraded_share), self._position())
        if provenance.is_final:
            outcome.finalised.append(provenance.date)
        if published.moved:
            outcome.moved[provenance.date] = published.moved
            if self._total > 1:  # else the run's last lines say it
                log.info("  Totals moved: %s.", "; ".join(map(str, published.moved)))
        for warning in provenance.warnings:
            if warning not in outcome.warnings:
                log.warning("%s", warning)
            outcome.warnings.setdefault(warning, []).append(provenance.date)

    def fail(self, day: date, error: Exception) -> None:
        self._failed[day] = error
        self.outcome.days[day] = DayOutcome(Fate.FAILED, cause=_cause(error))
        if self._total > 1:
            log.error("%s failed: %s%s", day, _cause(error), self._position())

    def finish(self) -> None:
        """Sum up, and raise if any day failed."""
        outcome = self.outcome
        if self._kept:
            log.warning("Kept as published, since the source no longer has their rows: %s.", date_ranges(self._kept))
        if self._current:
            log.info("Already current: %s.", date_ranges(self._current))
        if self._total > 1 and outcome.published:
            log.info("Published %s in %s.", counted(len(outcome.published), "day"), _duration(self._elapsed()))
        for sentence in outcome.changes():
            log.info("%s", sentence)
        if len(outcome.days) >= WEEK:
            log.info("%s", "\n".join(outcome.calendar()))
        # A lone day that was published has just had its verdict.
        if (degraded := outcome.having(Fate.DEGRADED)) and (self._total > 1 or not outcome.published):
            log.info("Degraded: %s.", date_ranges(degraded))
        if left_out := outcome.having(Fate.NO_ROWS):
            log.warning("Not cleaned, since the source's last row is earlier: %s.", date_ranges(left_out))
        if not self._failed:
            return
        first = min(self._failed)
        if self._total == 1:
            raise self._failed[first]
        raise DataError(
            f"{counted(len(self._failed), 'day')} failed. Redo: {date_ranges(self._failed, len(self._failed))}. "
            f"On {first}: {_cause(self._failed[first])}"
        )

    def _elapsed(self) -> float:
        return time.monotonic() - self._started

    def _position(self) -> str:
        if self._total == 1:
            return ""
        done = len({*self.outcome.published, *self._failed, *self._current, *self._kept})
        left = self._elapsed() / max(len(self.outcome.published), 1) * (self._total - done)
        estimate = f", about {_duration(left)} left" if self.outcome.published and done < self._total else ""
        return f" [{done} of {self._total}{estimate}]"


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, PfncError) else f"{type(error).__name__}: {error}"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
