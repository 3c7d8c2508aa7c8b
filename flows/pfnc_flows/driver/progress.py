"""Say what became of each day, and how long the rest will take."""

import time
from datetime import date

from pfnc_flows.driver.runner import log
from pfnc_tasks.core.wording import counted, date_ranges
from pfnc_tasks.errors import DataError, PfncError
from pfnc_tasks.pipeline.staleness import DayState
from pfnc_tasks.report.verdict import verdict
from pfnc_tasks.warehouse.provenance import Provenance


class Progress:
    def __init__(self, total: int) -> None:
        self.published: list[date] = []
        self._total = total
        self._current: list[date] = []
        self._kept: list[date] = []
        self._failed: dict[date, Exception] = {}
        self._started = time.monotonic()

    def skip(self, day: date, state: DayState) -> None:
        (self._kept if state is DayState.KEPT else self._current).append(day)

    def publish(self, provenance: Provenance, degraded_share: float) -> None:
        self.published.append(provenance.date)
        log.info("%s%s", verdict(provenance, degraded_share), self._position())
        for warning in provenance.warnings:
            log.warning("%s", warning)

    def fail(self, day: date, error: Exception) -> None:
        self._failed[day] = error
        if self._total > 1:
            log.error("%s failed: %s%s", day, _cause(error), self._position())

    def finish(self) -> None:
        """Sum up, and raise if any day failed."""
        if self._kept:
            log.warning("Kept as published, since the source no longer has their rows: %s.", date_ranges(self._kept))
        if self._current:
            log.info("Already current: %s.", date_ranges(self._current))
        if self._total > 1 and self.published:
            log.info("Published %s in %s.", counted(len(self.published), "day"), _duration(self._elapsed()))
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
        done = len({*self.published, *self._failed, *self._current, *self._kept})
        left = self._elapsed() / max(len(self.published), 1) * (self._total - done)
        estimate = f", about {_duration(left)} left" if self.published and done < self._total else ""
        return f" [{done} of {self._total}{estimate}]"


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, PfncError) else f"{type(error).__name__}: {error}"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
