"""The state of each day: published, stale or absent."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

from pfnc_flows.driver.source_days import SourceDays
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


def survey(job: Job, source: SourceDays, days: Sequence[date], *, force: bool = False) -> list[Surveyed]:
    """The source is read only for days that are published: an absent day is absent whatever it holds."""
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
        found[day] = Surveyed(day, DayState.FORCED if force and now is not DayState.KEPT else now, provenance)
    return [found[day] for day in days]
