"""Arrays that wait in a working folder. Tasks pass these references, so no tensor goes through Prefect or Dask."""

import math
import uuid
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfnc_tasks.core.arrays import Ints, Records
from pfnc_tasks.warehouse.storage.folder import Folder


@dataclass(frozen=True)
class Stored:
    file: Folder
    dtype: np.dtype[Any]
    shape: tuple[int, ...]

    @staticmethod
    def put(array: Records, folder: Folder) -> "Stored":
        """Each call makes a new file, so a task that is run twice cannot spoil what its first run wrote."""
        file = folder / f"{uuid.uuid4().hex}.tmp"
        if array.size:
            with folder.failures("keep working files in"):
                system, path = file.open()
                system.pipe_file(path, array.tobytes())
        return Stored(file, array.dtype, array.shape)

    def rows(self, rows: Ints) -> Records:
        """The array at these places along its first axis. Nothing else is read."""
        if not len(rows):
            return np.zeros((0, *self.shape[1:]), self.dtype)
        size = self.dtype.itemsize * math.prod(self.shape[1:])
        runs = np.split(rows.astype(np.int64), np.flatnonzero(np.diff(rows) != 1) + 1)
        starts, ends = [int(run[0]) * size for run in runs], [int(run[-1] + 1) * size for run in runs]
        with self.file.failures("read the working file"):
            content = b"".join(self._ranges(starts, ends))
        return np.frombuffer(content, self.dtype).reshape(len(rows), *self.shape[1:])

    def content(self) -> bytes:
        """The whole file."""
        with self.file.failures("read the working file"):
            return self._ranges([0], [self.dtype.itemsize * math.prod(self.shape)])[0]

    def discard(self) -> None:
        """Free the space early. Whatever this misses goes with the folder."""
        with suppress(Exception):
            system, path = self.file.open()
            system.rm_file(path)

    def _ranges(self, starts: list[int], ends: list[int]) -> list[bytes]:
        if not self.file.local:
            system, path = self.file.open()
            pieces: list[bytes] = system.cat_ranges([path] * len(starts), starts, ends)
            for piece in pieces:
                if isinstance(piece, Exception):
                    raise piece
            return pieces
        pieces = []
        with self.file.local.open("rb") as file:
            for start, end in zip(starts, ends, strict=True):
                file.seek(start)
                pieces.append(file.read(end - start))
        return pieces
