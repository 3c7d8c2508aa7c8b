"""Hold a file's readings on disk, and hand them back a few days at a time, so that memory does not follow its size."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import IO

import numpy as np
import pyarrow as pa

from pfnc_tasks.core.arrays import Ints, Mask, Records
from pfnc_tasks.parsing.clocks import DAY_MS
from pfnc_tasks.parsing.timestamps import Instants, to_times

SPAN_READINGS = 500_000  # about 20 MB of records, and a few hundred as rows for the database
_LONGEST_GAP_DAYS = 31  # a stray date gets a span of its own, or the table would be read for all the years between


def reading_type(measures: int) -> np.dtype[np.void]:
    """`time` is milliseconds since 1970 on some clock, and `offset` that clock's lead on UTC, if the stamp gave it."""
    fields = [("series", np.int32), ("time", np.int64), ("offset", np.float32), ("order", np.int64)]
    return np.dtype([*fields, ("values", np.float64, (measures,))])


class Staged:
    """Several may share one file."""

    def __init__(self, file: IO[bytes], measures: int) -> None:
        self.dtype = reading_type(measures)
        self.by_day = Counter[int]()
        """Readings with a value on each day, counted from 1970."""
        self._file, self._sizes = file, Counter[int]()
        self._parts: list[tuple[Ints, Ints]] = []
        self._dropped: list[int] = []

    def add(self, readings: Records) -> None:
        readings = readings[np.argsort(readings["time"] // DAY_MS, kind="stable")]
        days, firsts, counts = np.unique(readings["time"] // DAY_MS, return_index=True, return_counts=True)
        self._parts.append((days, self._file.seek(0, 2) + np.append(firsts, len(readings)) * self.dtype.itemsize))
        self._file.write(readings.tobytes())
        self._sizes.update(dict(zip(days.tolist(), counts.tolist(), strict=True)))
        filled = np.add.reduceat(has_value(readings), firsts, dtype=np.int64) if len(days) else counts
        self.by_day += Counter(dict(zip(days.tolist(), filled.tolist(), strict=True)))

    def drop(self, series: Collection[int]) -> None:
        for readings in self.spans() if series else ():
            own = readings[np.isin(readings["series"], list(series)) & has_value(readings)]
            self.by_day -= Counter((own["time"] // DAY_MS).tolist())
        self._dropped += series

    def spans(self) -> Iterator[Records]:
        return (self._read(days) for days in self._grouped())

    def fullest_span(self) -> Records:
        return self._read(max(self._grouped(), key=lambda days: sum(self.by_day[day] for day in days)))

    def _grouped(self) -> list[list[int]]:
        groups: list[list[int]] = []
        size = 0
        for day, count in sorted(self._sizes.items()):
            if not groups or size + count > SPAN_READINGS or day - groups[-1][-1] > _LONGEST_GAP_DAYS:
                groups.append([])
                size = 0
            groups[-1].append(day)
            size += count
        return groups

    def _read(self, wanted: list[int]) -> Records:
        pieces = []
        for days, places in self._parts:
            start, end = places[np.searchsorted(days, [wanted[0], wanted[-1] + 1])].tolist()
            self._file.seek(start)
            pieces.append(np.frombuffer(self._file.read(end - start), self.dtype))
        readings = np.concatenate(pieces)
        return readings[~np.isin(readings["series"], self._dropped)] if self._dropped else readings


def placed(clock: Ints, zone: str, closing: bool) -> Instants:
    """The instants that times on this zone's clock may mean."""
    return to_times([pa.array(np.ascontiguousarray(clock), pa.timestamp("ms"))], zone, closing=closing)


def has_value(readings: Records) -> Mask:
    return np.asarray(~np.isnan(readings["values"]).all(axis=1))
