"""Fetch the days' tallies. Each night keeps them in `_health/days/`, so that the next need not read those days again.

A kept tally is used only while its day's file is unchanged, and any of them may be deleted.
"""

import hashlib
import json
import logging
import zlib
from contextlib import suppress
from dataclasses import replace
from datetime import date
from importlib.metadata import version

import numpy as np

from pfnc_tasks.config import Settings
from pfnc_tasks.core.reasons import REASON_NAMES
from pfnc_tasks.errors import DataError, PfncError
from pfnc_tasks.report.health.slots import read_health
from pfnc_tasks.report.health.tally import TALLY, Tally
from pfnc_tasks.warehouse.storage.folder import Folder
from pfnc_tasks.warehouse.store import Store

HEALTH = "_health"
_REVISION = 2  # raise it whenever the same file would give another tally

log = logging.getLogger("pfnc")


class Tallies:
    def __init__(self, settings: Settings, *, writing: bool = False) -> None:
        self.settings, self._writing = settings, writing
        self.store = Store.of(settings)
        self.versions = self.store.versions()
        self.unreadable: dict[date, str] = {}
        """The days that were asked for in vain, and why."""
        self._held: dict[date, Tally] = {}
        self._names = np.zeros(0, object)
        deciding = _REVISION, version("pfnc"), TALLY.descr, REASON_NAMES, settings.alerts, settings.max_gap_days
        self._basis = repr(deciding)

    def get(self, day: date) -> Tally | None:
        """None if the day is not published, or cannot be read."""
        if day in self.versions and not self.was_asked_for(day):
            try:
                tally = self._kept(day) or self._read(day)
            except DataError as error:
                self.unreadable[day] = str(error)
                return None
            if not np.array_equal(tally.detectors, self._names):  # most days can share one copy
                self._names = tally.detectors
            self._held[day] = replace(tally, detectors=self._names)
        return self._held.get(day)

    def was_asked_for(self, day: date) -> bool:
        return day in self._held or day in self.unreadable

    def _read(self, day: date) -> Tally:
        provenance = self.store.provenance(day)
        if provenance is None or provenance.date != day:
            raise DataError(f"{self.store.file(day)} is gone, or holds another day.")
        tally = Tally.of(read_health(self.settings, provenance), provenance, self.settings)
        if self._writing:
            header = [self._key(day), tally.start, tally.interval, tally.degraded, tally.feed_was_up]
            content = json.dumps([*header, tally.detectors.tolist()]).encode() + b"\n" + tally.packed
            try:
                with self.store.replacing(self._file(day)) as file:
                    file.write(zlib.compress(content, 1))
            except PfncError as error:
                log.warning("The next report will have to read these days again. %s", error)
                self._writing = False
        return tally

    def _kept(self, day: date) -> Tally | None:
        with suppress(PfncError, ValueError, zlib.error), self.store.root.failures("read"):
            system, path = self._file(day).open()
            header, _, packed = zlib.decompress(system.cat_file(path)).partition(b"\n")
            key, start, interval, degraded, feed_was_up, detectors = json.loads(header)
            if key == self._key(day):
                return Tally(day, start, interval, degraded, feed_was_up, np.array(detectors, dtype=object), packed)
        return None

    def _key(self, day: date) -> str:
        return hashlib.sha256(f"{day} {self.versions[day]} {self._basis}".encode()).hexdigest()

    def _file(self, day: date) -> Folder:
        return self.store.root / HEALTH / "days" / f"{day}.tally"
