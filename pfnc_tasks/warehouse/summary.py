"""A day's summary: each detector's hourly means, and the bytes that hold them."""

import json
import math
import re
import struct
import zlib
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats, Ints, Mask, Names, Records
from pfnc_tasks.core.days import HOURS
from pfnc_tasks.parsing.names import trimmed

_PREFIX = struct.Struct("<II")  # the CRC-32 of all that follows, and the length of the JSON header
_ID_PART = re.compile(r"(?:[^/\\]|\\.)+", re.DOTALL)  # between the slashes that `detector_ids` joins columns with


def summary_dtype(method: Method) -> np.dtype[np.void]:
    """One measure of one detector on one day: its `hourly_means`, and how many lanes they are made from."""
    return np.dtype([("hourly", "<f4", (min(HOURS, method.slots),)), ("lanes", "<u4")])


def blank_cells(method: Method, *shape: int) -> Records:
    """Cells by (*shape, measure) that hold no reading."""
    cells = np.zeros((*shape, len(method.measures)), summary_dtype(method))
    cells["hourly"] = np.nan
    return cells


@dataclass(frozen=True)
class DaySummary:
    detectors: Names
    """In order."""
    groups: Names
    """Each detector's value of `source.group`."""
    cells: Records
    """By (detector, measure)."""
    had_rows: bool
    """Whether the source had any row for the day, even one that could not be used."""
    unusable: Mask | None = None
    """By (detector, measure, hour): where a row gave no usable reading. Only a day that was just read has this."""

    @property
    def hourly(self) -> Floats:
        """By (detector, measure, hour)."""
        return self.cells["hourly"]

    @classmethod
    def empty(cls, method: Method, *, had_rows: bool = False) -> Self:
        return cls(np.zeros(0, object), np.zeros(0, object), blank_cells(method, 0), had_rows)

    def encode(self, method: Method) -> bytes:
        """The measures are stored in order of name, so that their order in `pfnc.toml` does not matter."""
        order = np.argsort(list(method.measures))
        header = json.dumps([self.detectors.tolist(), self.groups.tolist(), self.had_rows]).encode()
        body = header + self.cells[:, order].tobytes()
        if self.unusable is not None:
            body += np.packbits(self.unusable[:, order]).tobytes()
        return _PREFIX.pack(zlib.crc32(body), len(header)) + body

    @classmethod
    def decode(cls, content: bytes, method: Method) -> Self | None:
        """None if the content is damaged."""
        if (parts := _parts(content)) is None:
            return None
        detectors, groups, had_rows, data = parts
        dtype, shape = summary_dtype(method), (len(detectors), len(method.measures), min(HOURS, method.slots))
        size, bits = shape[0] * shape[1] * dtype.itemsize, math.prod(shape)
        if len(data) not in (size, size + -(-bits // 8)):
            return None
        order, unusable = np.argsort(np.argsort(list(method.measures))), None
        if len(data) > size:
            unusable = np.unpackbits(np.frombuffer(data[size:], np.uint8), count=bits).reshape(shape)[:, order] > 0
        return cls(
            detectors, groups, np.frombuffer(data[:size], dtype).reshape(shape[:2])[:, order], had_rows, unusable
        )

    @classmethod
    def decode_foreign(cls, content: bytes, method: Method) -> Self | None:
        """One that other settings made. Its measures are as it stores them, since their names are unknown.

        None if it is damaged, has no detector, or cannot have as many hours in a day as `method` gives.
        """
        if (parts := _parts(content)) is None:
            return None
        detectors, groups, had_rows, data = parts
        dtype = summary_dtype(method)
        if not len(detectors) or len(data) % (len(detectors) * dtype.itemsize):
            return None
        return cls(detectors, groups, np.frombuffer(data, dtype).reshape(len(detectors), -1), had_rows)

    def take(self, rows: Ints | Mask) -> "DaySummary":
        unusable = None if self.unusable is None else self.unusable[rows]
        return DaySummary(self.detectors[rows], self.groups[rows], self.cells[rows], self.had_rows, unusable)

    def over(self, detectors: Names) -> "DaySummary":
        """A copy with a row for each of these sorted detectors, which include its own."""
        rows = np.searchsorted(detectors, self.detectors)
        groups = np.full(len(detectors), "", dtype=object)
        cells = np.zeros((len(detectors), self.cells.shape[1]), self.cells.dtype)
        cells["hourly"] = np.nan
        unusable = np.zeros(cells["hourly"].shape, bool)
        groups[rows], cells[rows] = self.groups, self.cells
        if self.unusable is not None:
            unusable[rows] = self.unusable
        return DaySummary(detectors, groups, cells, self.had_rows, unusable)

    def respelled(self, method: Method) -> "DaySummary":
        """With its ids as the source's are now read. Earlier releases kept their padding and separate accents."""
        names = _spellings(tuple(self.detectors.tolist()), len(method.source.detector))
        if names is None:
            return self
        detectors, firsts, places = np.unique(names, return_index=True, return_inverse=True)
        cells = self.cells[firsts]
        for row in np.setdiff1d(np.arange(len(names)), firsts):  # a second spelling fills the hours of the first
            own = cells[places[row]]
            own["hourly"] = np.where(np.isnan(own["hourly"]), self.hourly[row], own["hourly"])
            own["lanes"] = np.maximum(own["lanes"], self.cells["lanes"][row])
        return DaySummary(detectors, self.groups[firsts], cells, self.had_rows).take(detectors != "")


def _parts(content: bytes) -> tuple[Names, Names, bool, memoryview] | None:
    """The detectors, the groups, `had_rows` and the bytes after them. None if the content is damaged."""
    try:
        checksum, length = _PREFIX.unpack_from(content)
        body = memoryview(content)[_PREFIX.size :]
        if zlib.crc32(body) != checksum:
            return None
        detectors, groups, had_rows = json.loads(bytes(body[:length]))
    except (struct.error, ValueError):
        return None
    return np.array(detectors, dtype=object), np.array(groups, dtype=object), had_rows, body[length:]


@lru_cache(maxsize=4)  # most days have the detectors of the day before
def _spellings(ids: tuple[str, ...], columns: int) -> Names | None:
    """None if no id changes. An id of several columns is trimmed in each, and is empty if they all are."""
    if columns == 1:
        names = tuple(map(trimmed, ids))
    else:
        joined = (_ID_PART.sub(lambda part: trimmed(part[0]), one) for one in ids)
        names = tuple("" if one == "/" * (columns - 1) else one for one in joined)
    return None if names == ids else np.array(names, dtype=object)
