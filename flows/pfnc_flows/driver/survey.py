"""The state of each day: published, stale or absent."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import partial

from pfnc_flows.driver.source_days import SourceDays
from pfnc_tasks.config import Settings
from pfnc_tasks.core.days import DAY
from pfnc_tasks.errors import DataError
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.pipeline.retries import retried
from pfnc_tasks.pipeline.staleness import DayState, day_state
from pfnc_tasks.warehouse.provenance import Provenance, settings_hash
from pfnc_tasks.warehouse.store import DamagedDayError, Store


@dataclass(frozen=True)
class Surveyed:
    day: date
    state: DayState
    provenance: Provenance | None = None
    problem: DataError | None = None
    """Why the state is unknown."""

    @property
    def words(self) -> str:
        """The state, with the edition of a day that is final."""
        is_final = self.provenance is not None and self.provenance.is_final
        return f"final, {self.state.value}" if is_final and self.state is not DayState.FINAL else self.state.value

    @property
    def stays_final(self) -> bool:
        """Whether the day is final, and is so again when it is cleaned, whichever edition the run is for."""
        return self.provenance is not None and self.provenance.is_final and self.state is not DayState.FORCED


def survey(
    job: Job, source: SourceDays, days: Sequence[date], *, force: bool = False, final: bool = False
) -> list[Surveyed]:
    """The source is read only for days that are published: an absent day is absent whatever it holds.

    With `final`, the days are wanted in their final edition.
    """
    store, delays = Store.of(job.settings), job.settings.compute.retry_delays
    found: dict[date, Surveyed] = {}
    published: dict[date, Provenance] = {}
    for day in days:
        try:
            if provenance := retried(partial(store.provenance, day), delays):
                published[day] = provenance
            else:
                found[day] = Surveyed(day, DayState.ABSENT)
        except DamagedDayError as error:
            found[day] = Surveyed(day, DayState.FORCED) if force else Surveyed(day, DayState.UNKNOWN, problem=error)
    source.read(published)
    for day, provenance in published.items():
        if failure := source[day].failure:
            found[day] = Surveyed(day, DayState.UNKNOWN, provenance, DataError(failure))
            continue
        now = day_state(provenance, source[day].index, job)
        if now is DayState.KEPT and provenance.settings_hash != settings_hash(job.settings):
            problem = f"The settings have changed, and with them the source has no row on {day}, so the day is kept."
            found[day] = Surveyed(day, DayState.UNKNOWN, provenance, DataError(f"{problem} Check [source]."))
            continue
        if force and now is not DayState.KEPT:
            now = DayState.FORCED
        elif final and now in (DayState.CURRENT, DayState.FAST):
            now = DayState.PROVISIONAL
        elif (final or provenance.is_final) and now is DayState.NEW_ROWS and _is_partly_purged(provenance, source):
            now = DayState.KEPT
        found[day] = Surveyed(day, now, provenance)
    return [found[day] for day in days]


def _is_partly_purged(published: Provenance, source: SourceDays) -> bool:
    """Whether the day has lost rows, and the day before has none."""
    eve = published.date - DAY
    return source[published.date].index.rows.read < published.rows.read and not source.with_rows(eve, eve)


def provisional_among(settings: Settings, days: Sequence[date]) -> list[date]:
    """Those that are published, and not final. It reads only their footers."""
    store, found = Store.of(settings), []
    for day in days:
        with suppress(DamagedDayError):  # `pfnc status` reports it
            provenance = retried(partial(store.provenance, day), settings.compute.retry_delays)
            if provenance and not provenance.is_final:
                found.append(day)
    return found
