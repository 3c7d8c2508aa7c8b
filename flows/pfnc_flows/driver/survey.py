"""How days stand: published, stale or absent."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

from pfnc_flows.driver.source_days import SourceDays
from pfnc_tasks.errors import DataError
from pfnc_tasks.pipeline.job import Job
from pfnc_tasks.pipeline.retries import retried
from pfnc_tasks.pipeline.standing import Standing, standing
from pfnc_tasks.warehouse.provenance import Provenance, settings_hash
from pfnc_tasks.warehouse.store import DamagedDayError, Store


@dataclass(frozen=True)
class Surveyed:
    day: date
    standing: Standing
    provenance: Provenance | None = None
    problem: DataError | None = None
    """Why there is no telling how the day stands."""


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
                found[day] = Surveyed(day, Standing.ABSENT)
        except DamagedDayError as error:
            found[day] = Surveyed(day, Standing.FORCED) if force else Surveyed(day, Standing.UNKNOWN, problem=error)
    source.read(published)
    for day, provenance in published.items():
        if failure := source[day].failure:
            found[day] = Surveyed(day, Standing.UNKNOWN, provenance, DataError(failure))
            continue
        now = standing(provenance, source[day].index, job.settings, job.overrides)
        if now is Standing.KEPT and provenance.settings_hash != settings_hash(job.settings):
            problem = f"The settings have changed, and with them the source has no row on {day}, so the day is kept."
            found[day] = Surveyed(day, Standing.UNKNOWN, provenance, DataError(f"{problem} Check [source]."))
            continue
        found[day] = Surveyed(day, Standing.FORCED if force and now is not Standing.KEPT else now, provenance)
    return [found[day] for day in days]
