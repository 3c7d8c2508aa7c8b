"""The warehouse's files: one for each day, replaced in one step."""

import json
import os
import re
import tempfile
import uuid
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pfnc_tasks.config import Settings
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.warehouse.provenance import FOOTER_KEY, FORMAT_VERSION, Provenance
from pfnc_tasks.warehouse.storage.folder import Folder
from pfnc_tasks.warehouse.storage.lease import WORK, leased

_FILE = "readings.parquet"
_PUBLISHED = re.compile(rf"/date=(\d{{4}}-\d\d-\d\d)/{re.escape(_FILE)}$")
_ATOMIC_PUT = {"s3", "gs", "gcs", "abfs", "az"}


class DamagedDayError(DataError):
    """A day's file is there, but is not one that pfnc wrote, whole."""


@dataclass(frozen=True)
class Store:
    root: Folder

    @staticmethod
    def of(settings: Settings) -> "Store":
        return Store(Folder(settings.warehouse.url, settings.warehouse.options))

    def file(self, day: date) -> Folder:
        return self.root / "readings" / f"date={day}" / _FILE

    def versions(self) -> dict[date, str]:
        """The published days in order, each with a token that changes when its file is replaced."""
        with self.root.failures("list"):
            system, path = (self.root / "readings").open()
            files = system.find(path, detail=True)
        versions = {}
        for name, details in sorted(files.items()):
            if match := _PUBLISHED.search(name):
                marks = (details.get(key) for key in ("size", "mtime", "ETag", "etag", "generation"))
                with suppress(ValueError):
                    versions[date.fromisoformat(match[1])] = " ".join(str(mark) for mark in marks if mark)
        return versions

    @contextmanager
    def reading(self, day: date, dictionaries: Sequence[str] = ()) -> Iterator[pq.ParquetFile | None]:
        """The day's file, or None if it is not published. The text columns in `dictionaries` are read as codes."""
        with self.root.failures("read"):
            system, path = self.file(day).open()
            try:
                file = system.open(path, "rb")
            except (FileNotFoundError, NotADirectoryError):
                file = None
        if file is None:
            yield None
            return
        with file, self.root.failures("read"):
            with self._decoding(day):
                parquet = pq.ParquetFile(file, read_dictionary=dictionaries)
            yield parquet

    def row_groups(
        self,
        day: date,
        columns: Sequence[str],
        dictionaries: Sequence[str] = (),
        detectors: Collection[str] | None = None,
    ) -> Iterator[pa.Table]:
        """The rows of these detectors, or of all, some detectors at a time. Each one's rows are all in one piece."""
        wanted = None if detectors is None else pa.array(list(detectors), pa.string())
        with self.reading(day, dictionaries) as parquet:
            if parquet is None:
                raise DataError(f"{self.file(day)} was deleted while it was being read. Run the command again.")
            if not set(columns) <= set(parquet.schema_arrow.names):
                raise self._damaged(day)
            for group in range(parquet.num_row_groups):
                with self._decoding(day):
                    if detectors is not None and not _may_hold(parquet.metadata.row_group(group), detectors):
                        continue
                    rows = parquet.read_row_group(group, columns)
                if wanted is not None:
                    rows = rows.filter(pc.is_in(rows["detector_id"], wanted))
                if len(rows):
                    yield rows

    def provenance(self, day: date) -> Provenance | None:
        with self.reading(day) as parquet:
            if parquet is None:
                return None
            footer = parquet.metadata.metadata or {}
        try:
            document = json.loads(footer[FOOTER_KEY.encode()])
            if document["format_version"] > FORMAT_VERSION:
                raise ConfigError(f"{self.file(day)} was written by a later version of pfnc. Upgrade to use it.")
            return Provenance.model_validate(document)
        except (KeyError, TypeError, ValueError):
            raise self._damaged(day) from None

    @contextmanager
    def replacing(self, target: Folder) -> Iterator[BinaryIO]:
        """A file to write. It becomes the target when the block ends well, and no reader sees it before."""
        staging = self.root / WORK if target.local else Folder.at(tempfile.gettempdir())
        with leased(staging) as folder:
            draft = Path(str(folder.local)) / "day.tmp"
            with (self.root if target.local else staging).failures("write to"), draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            with self.root.failures("write to"):
                if target.local:
                    _rename(draft, target.local)
                else:
                    self._upload(draft, target)

    def check_writable(self, folder: Folder | None = None) -> None:
        """Raise unless a day could be published, or else a file put in `folder`. Nothing is left, not even a folder."""
        with folder.failures("write to") if folder else self.root.failures("write to the warehouse"):
            if self.root.local:
                for one in [folder] if folder else [self.root / "readings", self.root / WORK]:
                    wanted = Path(str(one.local))
                    nearest = next(path for path in (wanted, *wanted.parents) if os.path.lexists(path))
                    tempfile.TemporaryFile(dir=nearest, suffix=".tmp").close()
            else:
                system, path = (folder / f"{uuid.uuid4().hex}.tmp" if folder else self._spare()).open()
                system.pipe_file(path, b"")
                system.rm_file(path)

    def _upload(self, draft: Path, target: Folder) -> None:
        system, path = target.open()
        protocols = {system.protocol} if isinstance(system.protocol, str) else set(system.protocol)
        if protocols & _ATOMIC_PUT:
            system.put_file(str(draft), path)
            return
        _, spare = self._spare().open()
        system.put_file(str(draft), spare)
        system.makedirs(path.rpartition("/")[0], exist_ok=True)
        system.mv(spare, path)

    def _spare(self) -> Folder:
        """A remote name that no reader looks at, and that a sweep would clear."""
        return self.root / WORK / f"pfnc-{uuid.uuid4().hex}"

    @contextmanager
    def _decoding(self, day: date) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError, KeyError, UnicodeDecodeError):
            raise self._damaged(day) from None
        except OSError as error:
            if type(error) is OSError and error.errno is None:  # Arrow's own, for bytes that it cannot decode
                raise self._damaged(day) from None
            raise

    def _damaged(self, day: date) -> DamagedDayError:
        return DamagedDayError(f"{self.file(day)} is damaged, or pfnc did not write it. Replace it with --force.")


def _may_hold(group: pq.RowGroupMetaData, detectors: Collection[str]) -> bool:
    """By the range of its first column, `detector_id`."""
    known = group.column(0).statistics
    if not (known and known.has_min_max):
        return True
    first, last = known.min, known.max
    return any(first <= name <= last for name in detectors)


def _rename(draft: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft.replace(target)
    with suppress(OSError):  # not every file system can sync a folder
        for folder in target.parents[:2]:
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
