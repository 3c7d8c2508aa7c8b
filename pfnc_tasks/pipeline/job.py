"""What the steps of one run share."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path

from pfnc_tasks.config import Settings
from pfnc_tasks.config.configure import configure
from pfnc_tasks.detectors.overrides import Override
from pfnc_tasks.detectors.standing import in_force
from pfnc_tasks.detectors.table import DetectorTable
from pfnc_tasks.detectors.table_source import read_table
from pfnc_tasks.ingest.database.extent import Extent, source_extent
from pfnc_tasks.pipeline.outdated import changing_values, outdated_days, read_bases
from pfnc_tasks.pipeline.retries import retried
from pfnc_tasks.warehouse.decisions import read_ledger
from pfnc_tasks.warehouse.storage.folder import Folder
from pfnc_tasks.warehouse.storage.lease import WORK, leased, sweep
from pfnc_tasks.warehouse.store import Store
from pfnc_tasks.warehouse.superseded import move_former_copies


@dataclass(frozen=True)
class Job:
    settings: Settings
    overrides: tuple[Override, ...]
    """The lines of the file and the decisions, as they stood when the run began."""
    scratch: Folder
    """Where readings wait between steps. Every worker can reach it."""
    writing: bool = False
    """Whether the run may keep the summaries that it builds in the warehouse."""
    table: DetectorTable = field(default_factory=DetectorTable)
    is_night: bool = True
    """False for a backfill of earlier days, whose days get no report of their own and raise no alarm."""
    revised: frozenset[date] = frozenset()
    """Earlier days that a night cleans again for their overrides. They too get no report, and raise no alarm."""
    can_be_outdated: bool = False
    """False if there is no file of overrides, and no decision was ever made. Then no run looks for such days."""

    @cached_property
    def outdated(self) -> frozenset[date]:
        """The published days that were cleaned with other overrides. Found once, before the run replaces any."""
        if not self.can_be_outdated:
            return frozenset()
        bases = retried(lambda: read_bases(self.settings), self.settings.compute.retry_delays)
        return frozenset(outdated_days(bases, self.overrides, self.settings))

    @cached_property
    def extent(self) -> Extent:
        """Found once, however many days have to report it."""
        return source_extent(self.settings)


@contextmanager
def open_job(config: str | Path = "pfnc.toml") -> Iterator[Job]:
    """Read the configuration, test the warehouse, and hold a working folder until the block ends."""
    with job_of(configure(config)) as job:
        yield job


@contextmanager
def job_of(settings: Settings, *, writing: bool = True) -> Iterator[Job]:
    """Without `writing`, the warehouse is left alone, and the steps must run on this machine."""
    store, compute = Store.of(settings), settings.compute
    table = retried(lambda: read_table(settings), compute.retry_delays)
    temporary = parent = Folder.at(tempfile.gettempdir())
    if compute.scratch:
        parent = Folder(compute.scratch, settings.warehouse.options)
    elif compute.dask and writing:
        parent = store.root / WORK

    def prepare() -> None:
        if writing:
            store.check_writable()
            sweep(store.root / WORK)
            move_former_copies(store)
        sweep(temporary)
        if compute.scratch:
            sweep(parent)

    retried(prepare, compute.retry_delays)
    ledger = retried(lambda: read_ledger(store), compute.retry_delays)
    overrides = changing_values(in_force(settings, table, ledger.standing))
    can_be_outdated = bool(settings.overrides or ledger.decisions)
    with leased(parent) as scratch:
        yield Job(settings, overrides, scratch, writing, table, can_be_outdated=can_be_outdated)
