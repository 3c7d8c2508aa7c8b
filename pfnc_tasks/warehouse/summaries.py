"""The warehouse's daily summaries, `_history/KEY/YYYY-MM-DD.summary`. KEY stands for the settings that read rows."""

import hashlib
import json
import logging
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

from pfnc_tasks.config import Settings
from pfnc_tasks.core.arrays import Mask
from pfnc_tasks.core.days import DAY, WEEK, date_range
from pfnc_tasks.core.wording import date_ranges
from pfnc_tasks.ingest.database.removed_hours import removed_hours
from pfnc_tasks.warehouse.purges import loses_most, with_purged_hours
from pfnc_tasks.warehouse.storage.folder import Folder
from pfnc_tasks.warehouse.storage.stored import Stored
from pfnc_tasks.warehouse.store import Store
from pfnc_tasks.warehouse.summary import DaySummary

HISTORY = "_history"
_SUFFIX = ".summary"  # not .parquet, so that no reader's glob takes it for readings
_KEY = re.compile(r"[0-9a-f]{16}")

log = logging.getLogger("pfnc")


def reading_key(settings: Settings) -> str:
    """Changes only with the settings that turn source rows into hourly means."""
    deciding = settings.model_dump(
        mode="json",
        include={"timezone", "interval", "source", "measures"},
        exclude={"source": {"url", "timeout", "group", "scope"}, "measures": {"__all__": {"unit"}}},
        exclude_defaults=True,
    )
    return hashlib.sha256(json.dumps(deciding, sort_keys=True).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class SummaryFolder:
    """The files of one KEY."""

    store: Store
    key: str

    @property
    def path(self) -> Folder:
        return self.store.root / HISTORY / self.key

    def sizes(self) -> dict[date, int]:
        """Of each day's summary, in order."""
        with self.path.failures("list"):
            system, path = self.path.open()
            files = system.find(path, detail=True)
        found = {}
        for name, details in sorted(files.items()):
            with suppress(ValueError):
                found[date.fromisoformat(name.rpartition("/")[2].removesuffix(_SUFFIX))] = details["size"]
        return found

    def summaries(self, days: Sequence[date]) -> list[bytes | None]:
        return self.read([f"{day}{_SUFFIX}" for day in days])

    def read(self, names: Sequence[str]) -> list[bytes | None]:
        """None for a file that is not there. An object store is asked for all of them at once."""
        with self.path.failures("read"):
            system, path = self.path.open()
            paths, whole = [f"{path}/{name}" for name in names], [None] * len(names)
            contents = system.cat_ranges(paths, whole, whole, on_error="return")
            for content in contents:
                if isinstance(content, Exception) and not isinstance(content, FileNotFoundError | NotADirectoryError):
                    raise content
        return [None if isinstance(content, Exception) else content for content in contents]

    def write(self, name: str, content: bytes) -> None:
        with self.store.replacing(self.path / name) as file:
            file.write(content)

    def check_readable(self) -> None:
        """Raise unless the folder can be listed and each summary opened. Of an object store's, the last is tried."""
        if (local := self.path.local) and local.is_dir():
            with self.path.failures("read"):
                for file in local.iterdir():
                    if file.name.endswith(_SUFFIX):
                        file.open("rb").close()
        else:
            self.summaries(list(self.sizes())[-1:])

    def others(self) -> list["SummaryFolder"]:
        """Those of other settings."""
        history = self.store.root / HISTORY
        with history.failures("list"):
            system, path = history.open()
            try:
                names = [name.rstrip("/").rpartition("/")[2] for name in system.ls(path, detail=False)]
            except (FileNotFoundError, NotADirectoryError):
                return []
        return [replace(self, key=name) for name in sorted(names) if name != self.key and _KEY.fullmatch(name)]


class Summaries:
    """The summaries as one run sees them. Without `writing`, new ones wait in working files instead."""

    def __init__(self, settings: Settings, *, writing: bool) -> None:
        self._settings, self._writing = settings, writing
        self._empty = DaySummary.empty(settings).encode(settings)
        self._unwritten: dict[date, Stored] = {}
        self._removed: dict[date, Mapping[str, Mask]] = {}
        self._purged: set[date] = set()
        self._set_aside: set[date] = set()
        self.folder = SummaryFolder(Store.of(settings), reading_key(settings))
        self.refreshed: set[date] = set()
        """The days that this run has read from the source."""

    def had_rows(self, folder: SummaryFolder | None = None) -> dict[date, bool]:
        """For each day with a summary, whether the source had rows. The size of its file tells, so none is opened."""
        found = {day: size != len(self._empty) for day, size in (folder or self.folder).sizes().items()}
        return found if folder else found | dict.fromkeys(self._unwritten, True)

    def load(self, days: Sequence[date]) -> dict[date, DaySummary]:
        """Those that are there, and whole."""
        loaded = {}
        for day, content in zip(days, self.folder.summaries(days), strict=True):
            summary = self._decoded(content)
            if day in self._unwritten:
                summary = self.merged(day, self.decoded(self._unwritten[day]), summary)
            if summary:
                loaded[day] = summary
        return loaded

    def refresh(self, day: date, summary: Stored) -> None:
        """Take the summary of a day that has just been read. What the source has purged since is kept."""
        new = self.decoded(summary)
        if self._writing:
            self._replace(day, new)
        elif new.had_rows:
            self._unwritten[day] = summary
        self.refreshed.add(day)

    def warn(self, *, of_purges: bool) -> None:
        """Of what `refresh` has met since the last call. A purge is routine, so it is named only on request."""
        if self._set_aside:
            log.warning(
                "Most readings of a measure on %s are now flagged, or under half of what they were. The history "
                "follows the source, and the earlier summaries are kept in %s as DATE-HASH.summary.old.",
                date_ranges(self._set_aside),
                self.folder.path,
            )
        if self._purged and of_purges:
            log.warning(
                "The history keeps hours of %s whose rows the source no longer has. If they were withdrawn, and not "
                "purged, exclude them with an override.",
                date_ranges(self._purged),
            )
        self._purged, self._set_aside = set(), set()

    def mark_empty(self, day: date) -> None:
        """Record that the source had no row, so that later nights do not read the day again."""
        if self._writing and self.folder.summaries([day]) == [None]:
            self.folder.write(f"{day}{_SUFFIX}", self._empty)

    def decoded(self, summary: Stored) -> DaySummary:
        return DaySummary.decode(summary.content(), self._settings) or DaySummary.empty(self._settings)

    def merged(self, day: date, new: DaySummary, earlier: DaySummary | None) -> DaySummary:
        """The day as it has just been read, with the hours that only `earlier` still has."""
        return with_purged_hours(new, earlier, self._settings, partial(self._removed_on, day)) if earlier else new

    def _replace(self, day: date, new: DaySummary) -> None:
        (old,) = self.folder.summaries([day])
        if self._encoded(new) == (self._empty if old is None else old):
            return
        earlier = self._decoded(old)
        if (merged := self.merged(day, new, earlier)) is not new:
            self._purged.add(day)
        if (content := self._encoded(merged)) == old:
            return
        if old is not None and earlier is None:
            outcome = "is rebuilt" if new.had_rows else "the source has no rows to rebuild it from"
            log.warning("The summary of %s was damaged, and %s.", day, outcome)
        elif old and earlier and loses_most(merged, earlier):
            self.folder.write(f"{day}-{hashlib.sha256(old).hexdigest()[:12]}{_SUFFIX}.old", old)
            self._set_aside.add(day)
        self.folder.write(f"{day}{_SUFFIX}", content)

    def _encoded(self, summary: DaySummary) -> bytes:
        return replace(summary, unusable=None).encode(self._settings)

    def _decoded(self, content: bytes | None) -> DaySummary | None:
        summary = None if content is None else DaySummary.decode(content, self._settings)
        return summary and summary.respelled(self._settings)

    def _removed_on(self, day: date) -> Mapping[str, Mask]:
        """Days come in order, so one query serves the next ones too."""
        if day not in self._removed:
            days = date_range(day, day + (WEEK - 1) * DAY)
            found = removed_hours(self._settings, days[0], days[-1])
            self._removed = {one: found.get(one, {}) for one in days}
        return self._removed[day]
