"""How far a day's totals move when its file is replaced."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from pfnc_tasks.core.wording import counted, printable
from pfnc_tasks.warehouse.provenance import Provenance
from pfnc_tasks.warehouse.store import DamagedDayError, Store

_NOTABLE = 0.01
_KEYS = ["measure", "detector_id"]

_Sums = dict[str, dict[str, tuple[float, int]]]
"""By measure and detector: the sum of the values, and their number."""


@dataclass(frozen=True)
class Shift:
    """Of one detector's daily total, or its mean."""

    detector: str
    day: date
    before: float
    after: float


@dataclass(frozen=True)
class Movement:
    """Of one measure, on one day or several. A count is added up, and any other kind is averaged."""

    measure: str
    before: float
    after: float
    moved: int
    """The detector-days that moved by over 1%."""
    largest: Shift | None
    """Of those."""

    def __str__(self) -> str:
        if not (shift := self.largest):
            return f"{self.measure} {_change(self.before, self.after)}"
        return (
            f"{self.measure} {_change(self.before, self.after)} ({counted(self.moved, 'detector-day')} by over "
            f"{_NOTABLE:.0%}, most {printable(shift.detector)} on {shift.day}: "
            f"{_figure(shift.before)} to {_figure(shift.after)})"
        )


def movements(store: Store, draft: Path, new: Provenance) -> list[Movement]:
    """From the day's file to the `draft` that will replace it. Empty if the file cannot be read."""
    try:
        before = _sums(store.row_groups(new.date, [*_KEYS, "value"]))
    except DamagedDayError:
        return []
    with pq.ParquetFile(draft) as parquet:
        after = _sums(parquet.read_row_group(group, [*_KEYS, "value"]) for group in range(parquet.num_row_groups))
    return [
        _movement(name, new.date, before[name], after[name], is_count=measure.kind == "count")
        for name, measure in new.measures.items()
        if name in before
    ]


def combined(days: Iterable[Sequence[Movement]]) -> list[Movement]:
    """One for each measure."""
    by_measure = defaultdict[str, list[Movement]](list)
    for day in days:
        for movement in day:
            by_measure[movement.measure].append(movement)
    return [
        Movement(
            name,
            sum(one.before for one in own),
            sum(one.after for one in own),
            sum(one.moved for one in own),
            _largest(one.largest for one in own if one.largest),
        )
        for name, own in by_measure.items()
    ]


def _sums(pieces: Iterable[pa.Table]) -> _Sums:
    """Each detector's rows are all in one piece."""
    sums: _Sums = defaultdict(dict)
    for piece in pieces:
        for row in (
            piece.group_by(_KEYS, use_threads=False).aggregate([("value", "sum"), ("value", "count")]).to_pylist()
        ):
            sums[row["measure"]][row["detector_id"]] = row["value_sum"] or 0.0, row["value_count"]
    return sums


def _movement(
    measure: str,
    day: date,
    before: dict[str, tuple[float, int]],
    after: dict[str, tuple[float, int]],
    *,
    is_count: bool,
) -> Movement:
    """A count that is missing adds nothing. A mean is compared only where both files have one."""
    shifts = []
    for detector in sorted({*before, *after}):
        (old, old_cells), (new, new_cells) = before.get(detector, (0, 0)), after.get(detector, (0, 0))
        if is_count:
            shifts.append(Shift(detector, day, old, new))
        elif old_cells and new_cells:
            shifts.append(Shift(detector, day, old / old_cells, new / new_cells))
    moved = [one for one in shifts if abs(one.after - one.before) > _NOTABLE * abs(one.before)]
    totals = math.fsum(one.before for one in shifts), math.fsum(one.after for one in shifts)
    return Movement(measure, *totals, len(moved), _largest(moved))


def _largest(shifts: Iterable[Shift]) -> Shift | None:
    return max(shifts, key=lambda one: abs(one.after - one.before), default=None)


def _change(before: float, after: float) -> str:
    if before == after:
        return "unchanged"
    return f"{(after - before) / abs(before):+z.2%}" if before else "up from nothing"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
