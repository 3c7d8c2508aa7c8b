"""A day's summary: each detector's hourly means, and the bytes that hold them."""

import json
import struct
import zlib
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Names, Records
from pfnc_tasks.core.days import HOURS

_PREFIX = struct.Struct("<II")  # the CRC-32 of all that follows, and the length of the JSON header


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

    @classmethod
    def empty(cls, method: Method, *, had_rows: bool = False) -> Self:
        return cls(np.zeros(0, object), np.zeros(0, object), blank_cells(method, 0), had_rows)

    def encode(self, method: Method) -> bytes:
        """The measures are stored in order of name, so that their order in `pfnc.toml` does not matter."""
        header = json.dumps([self.detectors.tolist(), self.groups.tolist(), self.had_rows]).encode()
        body = header + self.cells[:, np.argsort(list(method.measures))].tobytes()
        return _PREFIX.pack(zlib.crc32(body), len(header)) + body

    @classmethod
    def decode(cls, content: bytes, method: Method) -> Self | None:
        """None if the content is damaged."""
        try:
            checksum, length = _PREFIX.unpack_from(content)
            body = memoryview(content)[_PREFIX.size :]
            if zlib.crc32(body) != checksum:
                return None
            detectors, groups, had_rows = json.loads(bytes(body[:length]))
            cells = np.frombuffer(body[length:], summary_dtype(method)).reshape(len(detectors), len(method.measures))
        except (struct.error, ValueError):
            return None
        cells = cells[:, np.argsort(np.argsort(list(method.measures)))]
        return cls(np.array(detectors, dtype=object), np.array(groups, dtype=object), cells, had_rows)

    def with_purged_hours(self, earlier: Self, method: Method) -> Self:
        """With the hours of an earlier summary that come before this one's first reading.

        A source purges its oldest rows, and the cut may fall within a day.
        """
        no_row = np.isnan(self.cells["hourly"]) | (method.source.zeros_omitted & (self.cells["hourly"] == 0))
        purged = np.logical_and.accumulate(no_row.all(axis=(0, 1)))
        kept = ~np.isnan(earlier.cells["hourly"][..., purged]).all(axis=(1, 2))
        if not kept.any():
            return self
        if purged.all():
            return earlier
        detectors = np.union1d(self.detectors, earlier.detectors[kept])
        new, old = (np.searchsorted(detectors, names) for names in (self.detectors, earlier.detectors[kept]))
        groups, cells = np.zeros(len(detectors), object), blank_cells(method, len(detectors))
        groups[old], cells["lanes"][old] = earlier.groups[kept], earlier.cells["lanes"][kept]
        groups[new], cells[new] = self.groups, self.cells
        cells["hourly"][old] = np.where(purged, earlier.cells["hourly"][kept], cells["hourly"][old])
        return replace(self, detectors=detectors, groups=groups, cells=cells)
