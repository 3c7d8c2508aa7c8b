"""One day's rows on its grid of series and slots. Nothing outside the day plays a part."""

import hashlib
import itertools
import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.config.durations import milliseconds
from pfnc_tasks.core.arrays import Floats, Ints, Names, Records
from pfnc_tasks.core.days import from_instant
from pfnc_tasks.ingest.grid.accounting import Accounting, tally
from pfnc_tasks.ingest.grid.cadence import parts_of_slot, plausible_cadences
from pfnc_tasks.ingest.grid.rows import Rejection, Series, ValueProblem
from pfnc_tasks.ingest.grid.slots import READING, Placed, place_rows, precedence
from pfnc_tasks.ingest.grid.ticks import Ticks

_CONFLICTS_SHOWN = 10
_BLOCK_ROWS = 32_768  # merged at a time, so that temporary arrays stay in the processor's cache


@dataclass(frozen=True)
class DayIndex:
    """What a day's grid holds. The arrays have an item for each series, in order: a detector, or a lane of one."""

    date: date
    detectors: Names
    lanes: Names
    groups: Names
    cadences: Floats
    """Milliseconds between readings, or NaN if the day does not show it."""
    parts: Ints
    """Readings that fill a slot."""
    rows: Accounting
    fingerprint: str
    """Changes when the day's rows do, but not with their order or the form in which they are stored."""


def grid_day(rows: Records, known: list[Series], day: date, method: Method) -> tuple[DayIndex, Records]:
    """The day's index, and its `READING`s by (series, measure, slot). Rows of the days beside it are passed over."""
    names, series = _series_in_order(rows["series"], known)
    blocks = list(_blocks(series, len(names)))
    cadences = np.full(len(names), np.nan)
    for span, members in blocks:
        cadences[span] = _cadences(rows.take(members), series[members] - span.start, len(names[span]), method)
    local, interval = method.local_day(day), milliseconds(method.interval)
    parts = parts_of_slot(cadences, interval)
    readings = np.empty((len(names), len(method.measures), local.slots), READING)
    counter = _RowCounter(len(names), method)
    for span, members in blocks:
        block = rows.take(members)
        block["series"] = series[members] - span.start
        grid = Ticks(local, interval, parts[span], method.source.stamps == "end")
        counter.add(place_rows(block, grid, method, readings[span]), span, names[span, 0])

    accounting = counter.closed(_filled_slots(readings, names[:, 0]))
    present = (counter.rows > 0) & (names[:, 0] != "")
    if not present.all():
        names, readings = names[present], readings.compress(present, axis=0)
    fingerprint = _fingerprint(names, readings, accounting, method)
    detectors, lanes, groups = names.T
    return DayIndex(day, detectors, lanes, groups, cadences[present], parts[present], accounting, fingerprint), readings


class _RowCounter:
    """Adds up the accounting of a day's blocks."""

    def __init__(self, series: int, method: Method) -> None:
        self.rows = np.zeros(series, dtype=np.int64)
        self._timezone = method.timezone
        self._duplicates = self._kept = 0
        self._rejected = Counter[str]()
        self._dropped = {name: Counter[str]() for name in method.measures}
        self._conflicts: list[str] = []

    def add(self, placed: Placed, span: slice, detectors: Names) -> None:
        rows = placed.rows
        self.rows[span] = np.bincount(rows["series"], minlength=len(detectors))
        self._duplicates += placed.duplicates
        self._kept += placed.kept
        self._rejected.update(tally(rows["rejection"], Rejection))
        for problems, dropped in zip(rows["problems"].T, self._dropped.values(), strict=True):
            dropped.update(tally(problems, ValueProblem))
        conflicts = np.flatnonzero(rows["rejection"] == Rejection.CONFLICT.value)
        for row in rows[conflicts[: _CONFLICTS_SHOWN - len(self._conflicts)]]:
            moment = from_instant(int(row["time"]), self._timezone)
            self._conflicts.append(f"{detectors[row['series']]} at {moment:%H:%M:%S}")

    def closed(self, used: int) -> Accounting:
        merged = {"duplicate": self._duplicates, "combined": self._kept - used}
        return Accounting(
            read=int(self.rows.sum()),
            used=used,
            merged={name: count for name, count in merged.items() if count},
            rejected=dict(sorted(self._rejected.items())),
            dropped_values={
                name: dict(sorted(problems.items())) for name, problems in self._dropped.items() if problems
            },
            conflicts=self._conflicts,
        )


def _series_in_order(codes: Ints, known: list[Series]) -> tuple[Names, Ints]:
    """The sorted (detector, lane, group) of the series met, and each row's place among them."""
    met = np.flatnonzero(np.bincount(codes, minlength=len(known)))
    groups = {(detector, lane): group for detector, lane, group in sorted(known[code] for code in met)}
    places = {name: place for place, name in enumerate(groups)}
    place_of_code = np.zeros(len(known), dtype=np.int32)
    place_of_code[met] = [places[known[code][:2]] for code in met]
    names = np.array([(*name, group) for name, group in groups.items()], dtype=object).reshape(-1, 3)
    return names, place_of_code[codes]


def _blocks(series: Ints, count: int) -> Iterator[tuple[slice, Ints]]:
    """Runs of whole series, each with the places of its rows. A series' rows keep the source's order."""
    order = np.argsort(series.astype(np.min_scalar_type(count)), kind="stable")  # a radix sort, up to 16 bits
    starts = np.r_[0, np.cumsum(np.bincount(series, minlength=count))]
    firsts = np.flatnonzero(np.diff(starts[:-1] // _BLOCK_ROWS, prepend=-1))
    for first, last in itertools.pairwise([*firsts.tolist(), count]):
        yield slice(first, last), order[starts[first] : starts[last]]


def _cadences(rows: Records, series: Ints, count: int, method: Method) -> Floats:
    if method.source.cadence:
        return np.full(count, float(milliseconds(method.source.cadence)))
    timed = (rows["rejection"] == Rejection.NONE.value) & (rows["repeat"] == 0)
    return plausible_cadences(series[timed], rows["time"][timed], count, milliseconds(method.interval))


def _filled_slots(readings: Records, detectors: Names) -> int:
    """How many slots of detectors, their lanes taken together, hold a reading."""
    filled = readings["ticks"].any(axis=1)
    if (further_lanes := detectors[1:] == detectors[:-1]).any():
        filled = np.logical_or.reduceat(filled, np.flatnonzero(np.r_[True, ~further_lanes]))
    return int(np.count_nonzero(filled))


def _fingerprint(names: Names, readings: Records, rows: Accounting, method: Method) -> str:
    digest = hashlib.sha256(
        json.dumps([names.tolist(), rows.model_dump(exclude={"conflicts"})], sort_keys=True).encode()
    )
    for index in precedence(method):
        digest.update(readings.take(index, axis=1).view(np.uint8).data)
    return digest.hexdigest()
