"""The published days of a range, for the reports that need no source database."""

import logging
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from pfnc_tasks.config import Settings
from pfnc_tasks.config.configure import database_url
from pfnc_tasks.core.wording import date_ranges
from pfnc_tasks.detectors.overrides import Override
from pfnc_tasks.detectors.standing import in_force
from pfnc_tasks.detectors.table import DetectorTable
from pfnc_tasks.errors import ConfigError, DataError, PfncError
from pfnc_tasks.pipeline.outdated import Basis, changing_values, outdated_days
from pfnc_tasks.warehouse.decisions import read_ledger
from pfnc_tasks.warehouse.provenance import Provenance
from pfnc_tasks.warehouse.store import Store


@dataclass(frozen=True)
class Published:
    store: Store
    start: date
    end: date
    """As asked for, or else the first and last that are published."""
    days: list[date]
    """Those from `start` to `end` that are published, in order. There is at least one."""

    @staticmethod
    def of(settings: Settings, start: date | str | None = None, end: date | str | None = None) -> "Published":
        first, last = _day(start, "start"), _day(end, "end")
        if first and last and last < first:
            raise ConfigError(f"The end ({last}) is before the start ({first}).")
        store = Store.of(settings)
        if not (published := list(store.versions())):
            raise DataError(f"Nothing is published in {store.root}. Clean a day first, with `pfnc run`.")
        if not (days := [day for day in published if (first or date.min) <= day <= (last or date.max)]):
            asked = " ".join(f"{word} {day}" for word, day in (("from", first), ("up to", last)) if day)
            raise DataError(f"No day {asked} is published. The warehouse has {date_ranges(published)}.")
        return Published(store, first or days[0], last or days[-1], days)

    def each(self, *, progress: bool = False) -> Iterator[Provenance]:
        """Each day's footer. `progress` is as for `tracked`."""
        for day in tracked(self.days, "Reading days", progress=progress):
            if (provenance := self.store.provenance(day)) is None:
                raise DataError(f"{self.store.file(day)} has just been deleted. Run the command again.")
            if provenance.date != day:
                raise DataError(f"{self.store.file(day)} holds {provenance.date}. Move it to that day's folder.")
            yield provenance


def tracked(days: Sequence[date], doing: str, *, progress: bool) -> Iterator[date]:
    """With `progress`, a bar on standard error follows the loop, if that is a terminal."""
    console = Console(stderr=True)
    if not (days and progress and console.is_terminal):
        yield from days
        return
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        yield from bar.track(days, description=doing)


def table_of_detectors(settings: Settings) -> DetectorTable:
    """From settings that were loaded without the source."""
    from pfnc_tasks.detectors.table_source import read_table  # SQLAlchemy is slow to import

    if settings.detectors.table or settings.detectors.query:
        if not settings.source.url.get_secret_value():
            raise ConfigError("The table of detectors is in the source database, and source.url is not set.")
        source = settings.source.model_copy(update={"url": database_url(settings.source.url)})
        settings = settings.model_copy(update={"source": source})
    return read_table(settings)


def table_if_readable(settings: Settings, loss: str) -> DetectorTable:
    """The table of detectors. If it cannot be read it is empty, and a warning starts with the sentence `loss`."""
    try:
        return table_of_detectors(settings)
    except PfncError as error:
        logging.getLogger("pfnc").warning("%s %s", loss, error)
        return DetectorTable()


def overrides_if_readable(settings: Settings, table: DetectorTable) -> tuple[Override, ...] | None:
    """Those in force. If they cannot be read, a warning says so."""
    try:
        decisions = read_ledger(Store.of(settings)).standing
        if not table.stays and any(one.site or one.road for one in decisions):
            raise ConfigError("Some name a site or a road, and there is no table of detectors.")
        return in_force(settings, table, decisions)
    except PfncError as error:
        logging.getLogger("pfnc").warning("The overrides and decisions are left out of account. %s", error)
        return None


def outdated_notice(bases: Collection[Basis], overrides: Sequence[Override] | None, settings: Settings) -> str:
    """On those of these days that were cleaned with other overrides. Empty if there are none."""
    if overrides is None or not (days := outdated_days(bases, changing_values(overrides), settings)):
        return ""
    return (
        f"Stale, since a decision or an override has changed: {date_ranges(days)}. "
        "Their figures are out of date until the next nights, or `pfnc decisions --apply`, clean them."
    )


def _day(value: date | str | None, name: str) -> date | None:
    if isinstance(value, datetime):
        return value.date()
    if value is None or isinstance(value, date):
        return value
    try:
        return date.fromisoformat(value)
    except (TypeError, ValueError):
        raise ConfigError(f"The {name} ({value!r}) is not a date. Write it as YYYY-MM-DD.") from None
