"""One day's rows on its grid of series and slots. Nothing outside the day plays a part."""

import hashlib
import json
from dataclasses import dataclass
from datetime import date

import numpy as np

from pfnc_tasks import limits
from pfnc_tasks.arrays import Floats, Ints, Mask, Names, Records
from pfnc_tasks.config import Method
from pfnc_tasks.config.durations import milliseconds
from pfnc_tasks.days import from_instant
from pfnc_tasks.errors import DataError
from pfnc_tasks.readings.accounting import Accounting, tally
from pfnc_tasks.readings.cadence import parts_of_slot, plausible_cadences
from pfnc_tasks.readings.duplicates import settle
from pfnc_tasks.readings.repeated_hour import resolved_times
from pfnc_tasks.readings.rows import Flaw, Rejection, Series
from pfnc_tasks.readings.ticks import Ticks

READING = np.dtype([("value", np.float64), ("ticks", np.uint32)])
"""A slot's value, and the number of readings merged into it."""

_CONFLICTS_SHOWN = 10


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
    cadences = _cadences(rows, series, len(names), method)
    interval = milliseconds(method.interval)
    grid = Ticks(method.local_day(day), interval, parts_of_slot(cadences, interval), method.source.stamps == "end")
    _refuse_oversize(len(names), method)
    times = resolved_times(rows, series, grid)
    ticks = grid.of(series, times)
    order = np.flatnonzero(ticks >= 0)
    order = order[np.argsort(ticks[order], kind="stable")]
    if method.flow is None:
        order = order[np.lexsort((times[order], ticks[order]))]
    rows, series, times, ticks = rows[order], series[order], times[order], ticks[order]
    _screen(rows, (grid.parts > 1)[series] | bool(method.source.lane), method)

    usable = np.flatnonzero(rows["rejection"] == Rejection.NONE)
    starts = np.diff(ticks[usable], prepend=-1) != 0
    if method.flow is None:  # gauges can be averaged over a tick, but two counts for one tick must not be added
        starts |= np.diff(times[usable], prepend=0) != 0
    settled = settle(starts, rows["values"][usable], _precedence(method))
    conflicts = usable[settled.conflicting]
    rows["rejection"][conflicts] = Rejection.CONFLICT
    readings = _merged(settled.values, Ticks.cells(ticks[usable[starts]]), (len(names), grid.day.slots), method)

    present = np.bincount(series, minlength=len(names)).astype(bool) & (names[:, 0] != "")
    used = _filled_slots(readings, names[:, 0])
    merged = {"duplicate": settled.duplicates, "combined": len(settled.values) - used}
    dropped = {name: tally(rows["flaws"][:, index], Flaw) for index, name in enumerate(method.measures)}
    accounting = Accounting(
        read=len(rows),
        used=used,
        merged={name: count for name, count in merged.items() if count},
        rejected=tally(rows["rejection"], Rejection),
        dropped_values={name: flaws for name, flaws in dropped.items() if flaws},
        conflicts=[
            f"{names[series[row], 0]} at {from_instant(int(times[row]), method.timezone):%H:%M:%S}"
            for row in conflicts[:_CONFLICTS_SHOWN]
        ],
    )
    names, readings = names[present], readings[present]
    fingerprint = _fingerprint(names, readings, accounting, method)
    detectors, lanes, groups = names.T
    index = DayIndex(day, detectors, lanes, groups, cadences[present], grid.parts[present], accounting, fingerprint)
    return index, readings


def _series_in_order(codes: Ints, known: list[Series]) -> tuple[Names, Ints]:
    """The sorted (detector, lane, group) of the series met, and each row's place among them."""
    met = np.flatnonzero(np.bincount(codes, minlength=len(known)))
    groups = {(detector, lane): group for detector, lane, group in sorted(known[code] for code in met)}
    places = {name: place for place, name in enumerate(groups)}
    place_of_code = np.zeros(len(known), dtype=np.int32)
    place_of_code[met] = [places[known[code][:2]] for code in met]
    names = np.array([(*name, group) for name, group in groups.items()], dtype=object).reshape(-1, 3)
    return names, place_of_code[codes]


def _cadences(rows: Records, series: Ints, count: int, method: Method) -> Floats:
    if method.source.cadence:
        return np.full(count, float(milliseconds(method.source.cadence)))
    timed = (rows["rejection"] == Rejection.NONE) & (rows["repeat"] == 0)
    return plausible_cadences(series[timed], rows["time"][timed], count, milliseconds(method.interval))


def _refuse_oversize(series: int, method: Method) -> None:
    cells = series * method.window_days * method.slots * len(method.measures)
    if cells > limits.MAX_WINDOW_CELLS:
        raise DataError(
            f"{series:,} detectors make a window of {cells:,} cells, beyond the limit of {limits.MAX_WINDOW_CELLS:,}. "
            "Check that source.detector names a detector and not a row, or split the network with source.where."
        )


def _screen(rows: Records, will_merge: Mask, method: Method) -> None:
    """Drop impossible values that a sum or a mean would hide, then reject the rows that have no value left."""
    if will_merge.any():
        low, high = np.array([measure.bounds for measure in method.measures.values()]).T
        impossible = will_merge[:, None] & ((rows["values"] < low) | (rows["values"] > high))
        rows["values"][impossible], rows["flaws"][impossible] = np.nan, Flaw.OUT_OF_RANGE
    empty = np.isnan(rows["values"]).all(axis=1) & (rows["rejection"] == Rejection.NONE)
    rows["rejection"][empty] = Rejection.NO_VALUE


def _precedence(method: Method) -> list[int]:
    ranks = [(measure.kind != "count", name) for name, measure in method.measures.items()]
    return sorted(range(len(ranks)), key=ranks.__getitem__)


def _merged(values: Floats, cells: Ints, shape: tuple[int, int], method: Method) -> Records:
    """Counts add, and the others average."""
    readings = np.zeros((shape[0], len(method.measures), shape[1]), READING)

    def total(where: Mask, weights: Floats | None = None) -> Floats:
        sums = np.bincount(cells[where], None if weights is None else weights[where], minlength=shape[0] * shape[1])
        return sums.reshape(shape).astype(np.float64)

    for index, measure in enumerate(method.measures.values()):
        column = values[:, index]
        given = ~np.isnan(column)
        ticks, sums = total(given), total(given, column)
        divisor = np.ones(shape) if measure.kind == "count" else ticks
        if measure.kind == "speed" and method.flow is not None:  # no vehicle passed, so none stood still
            divisor = ticks - total((column == 0) & (values[:, method.flow] == 0))
        readings["value"][:, index] = np.where(ticks > 0, sums / np.maximum(divisor, 1), np.nan)
        readings["ticks"][:, index] = ticks
    return readings


def _filled_slots(readings: Records, detectors: Names) -> int:
    """How many slots of detectors, their lanes taken together, hold a reading."""
    if not len(detectors):
        return 0
    firsts = np.flatnonzero(np.r_[True, detectors[1:] != detectors[:-1]])
    return int(np.logical_or.reduceat(readings["ticks"].any(axis=1), firsts).sum())


def _fingerprint(names: Names, readings: Records, rows: Accounting, method: Method) -> str:
    digest = hashlib.sha256(
        json.dumps([names.tolist(), rows.model_dump(exclude={"conflicts"})], sort_keys=True).encode()
    )
    for index in _precedence(method):
        digest.update(readings[:, index].tobytes())
    return digest.hexdigest()
