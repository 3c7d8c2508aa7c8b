"""One day's rows on its grid of series and slots. Nothing outside the day plays a part."""

import hashlib
import itertools
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.config.durations import milliseconds
from pfnc_tasks.core.arrays import Floats, Ints, Mask, Names, Records
from pfnc_tasks.core.days import from_instant
from pfnc_tasks.ingest.grid.accounting import Accounting, tally
from pfnc_tasks.ingest.grid.block import grid_block
from pfnc_tasks.ingest.grid.cadence import parts_of_slot, plausible_cadences
from pfnc_tasks.ingest.grid.columns import own_stamps
from pfnc_tasks.ingest.grid.duplicates import precedence
from pfnc_tasks.ingest.grid.omitted import sparse_cadences
from pfnc_tasks.ingest.grid.rows import Rejection, Series, ValueProblem
from pfnc_tasks.ingest.grid.signs import Signs
from pfnc_tasks.ingest.grid.slots import READING, Placed
from pfnc_tasks.ingest.grid.ticks import Ticks

_CONFLICTS_SHOWN = 10
_FINGERPRINTED = np.dtype([("value", np.float64), ("ticks", np.uint32)])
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
    changed: Mask
    """With `uneven` and `long_steps`, as in `Durations`."""
    uneven: Mask
    long_steps: Floats
    signs: Signs


def grid_day(rows: Records, known: list[Series], day: date, method: Method) -> tuple[DayIndex, Records]:
    """The day's index, and its `READING`s by (series, measure, slot). Rows of the days beside it are passed over."""
    names, series = _series_in_order(rows["series"], known)
    blocks = list(_blocks(series, len(names)))
    cadences = _cadences(rows, series, blocks, day, method)
    local, interval = method.local_day(day), milliseconds(method.interval)
    parts = parts_of_slot(cadences, interval)
    readings = np.empty((len(names), len(method.measures), local.slots), READING)
    counter, stamped_counter = (_RowCounter(names[:, 0], local.slots, method) for _ in range(2))
    changed, uneven = np.zeros((2, len(names)), dtype=bool)
    long_steps, signs, as_stamped = np.full(len(names), np.nan), Signs(), []
    for span, members in blocks:
        own = rows.take(members)
        own["series"] = series[members] - span.start
        block = grid_block(
            own, Ticks(local, interval, parts[span], method.source.stamps == "end"), method, readings[span]
        )
        counter.add(block.placed, span)
        stamped_counter.add(block.as_stamped, span)
        if block.stamped_readings is not None:
            as_stamped.append((span, block.stamped_readings))
        parts[span], long_steps[span] = block.parts, block.durations.long_steps
        changed[span], uneven[span] = block.durations.changed, block.durations.uneven
        signs.add(block.signs)
    cadences[changed | uneven] = interval  # their counts have been shared out to the slots

    stamped = (stamped_counter.rows > 0) & (names[:, 0] != "")
    fingerprint = _fingerprint(names, readings, as_stamped, stamped, stamped_counter.closed(), method)
    present = (counter.rows > 0) & (names[:, 0] != "")
    if not present.all():
        names, readings = names[present], readings.compress(present, axis=0)
    detectors, lanes, groups = names.T
    index = DayIndex(
        *(day, detectors, lanes, groups, cadences[present], parts[present], counter.closed(), fingerprint),
        *(changed[present], uneven[present], long_steps[present], signs),
    )
    return index, readings


class _RowCounter:
    """Adds up the accounting of a day's blocks."""

    def __init__(self, detectors: Names, slots: int, method: Method) -> None:
        self.rows = np.zeros(len(detectors), dtype=np.int64)
        self._detectors, self._filled = detectors, np.zeros((len(detectors), slots), dtype=bool)
        self._timezone = method.timezone
        self._duplicates = self._kept = 0
        self._rejected = Counter[str]()
        self._dropped = {name: Counter[str]() for name in method.measures}
        self._conflicts: list[str] = []

    def add(self, placed: Placed, span: slice) -> None:
        rows, detectors = placed.rows, self._detectors[span]
        self._filled[span] = placed.filled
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

    def closed(self) -> Accounting:
        used, rejected = _filled_slots(self._filled, self._detectors), dict(self._rejected)
        merged = {"duplicate": self._duplicates, "combined": self._kept - used, "revised": rejected.pop("revised", 0)}
        return Accounting(
            read=int(self.rows.sum()),
            used=used,
            merged={name: count for name, count in merged.items() if count},
            rejected=dict(sorted(rejected.items())),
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


def _cadences(rows: Records, series: Ints, blocks: Sequence[tuple[slice, Ints]], day: date, method: Method) -> Floats:
    count, interval = blocks[-1][0].stop if blocks else 0, milliseconds(method.interval)
    if method.source.cadence:
        return np.full(count, float(milliseconds(method.source.cadence)))
    times = np.ascontiguousarray(rows["time"])
    timed = (rows["rejection"] == Rejection.NONE.value) & (rows["repeat"] == 0)
    timed &= times >= own_stamps(method, day, day)[0]
    if method.source.zeros_omitted:
        return sparse_cadences(series[timed], times[timed], count, interval)
    cadences = np.full(count, np.nan)
    for span, members in blocks:
        own = members[timed[members]]
        cadences[span] = plausible_cadences(series[own] - span.start, times[own], span.stop - span.start, interval)
    return cadences


def _filled_slots(filled: Mask, detectors: Names) -> int:
    """How many slots of detectors, their lanes taken together, hold a reading."""
    if (further_lanes := detectors[1:] == detectors[:-1]).any():
        filled = np.logical_or.reduceat(filled, np.flatnonzero(np.r_[True, ~further_lanes]))
    return int(np.count_nonzero(filled))


def _fingerprint(
    names: Names,
    readings: Records,
    as_stamped: Sequence[tuple[slice, Records]],
    present: Mask,
    rows: Accounting,
    method: Method,
) -> str:
    """Of the rows in the ticks of their stamps, so that a better way of sharing them out makes no day stale."""
    digest = hashlib.sha256(
        json.dumps([names[present].tolist(), rows.model_dump(exclude={"conflicts"})], sort_keys=True).encode()
    )
    for index in precedence(method):
        measure = np.empty((len(readings), readings.shape[2]), _FINGERPRINTED)
        for span, own in [(slice(None), readings), *as_stamped]:
            measure["value"][span], measure["ticks"][span] = own["value"][:, index], own["ticks"][:, index]
        digest.update(measure.compress(present, axis=0).view(np.uint8).data)
    return digest.hexdigest()
