"""Signs in the rows that a feed has a form which the settings do not declare."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats, Ints
from pfnc_tasks.core.wording import some_of

# All are chosen by judgement. They only decide whether a warning is given.
_FEWEST_CHANGES = 12  # of a series, to judge whether it is a running total
_SHORTEST_SPAN = 16 * 3_600_000  # the same. Traffic itself rises all morning.
_RISES_PER_FALL = 7  # traffic falls about as often as it rises
_FEWEST_ONES = 20  # counts of one vehicle. Poisson arrivals that give so many also give zeros.
_LEAST_SHARE_OF_ONES = 0.02
_ONES_PER_ZERO = 100
_ONES_PER_GAP = 4
_ROWS_FOR_SUMS = 300
_FEWEST_SUMS = 20
_SUM_SHARE = 0.9  # of rows; a dead class breaks the sum in some
_MOST_CLASSES_TRIED = 6  # with more counts, only the sum of all the others is tried


@dataclass
class Signs:
    """Tallies that add up over series and days."""

    rows: Counter[str] = field(default_factory=Counter)
    judged: Counter[str] = field(default_factory=Counter)
    """By measure: series with enough readings to tell a running total."""
    rising: Counter[str] = field(default_factory=Counter)
    sums: Counter[tuple[str, ...]] = field(default_factory=Counter)
    """By a total and its classes: rows in which they add up."""
    quality: set[str] = field(default_factory=set)
    """Unused columns that are named for quality, and vary."""

    def add(self, other: "Signs") -> None:
        self.rows += other.rows
        self.judged += other.judged
        self.rising += other.rising
        self.sums += other.sums
        self.quality |= other.quality


def find_signs(series: Ints, times: Ints, values: Floats, steps: Floats, method: Method) -> Signs:
    """Readings are in order of series and time. `values` is by (reading, measure), and `steps` is their cadence."""
    signs = Signs()
    counts = {
        name: values[:, index] for index, (name, one) in enumerate(method.measures.items()) if one.kind == "count"
    }
    if not counts or not len(series):
        return signs
    for name, column in counts.items():
        given = column >= 0
        signs.judged[name], signs.rising[name] = _rising(series[given], times[given], column[given])
    most = np.fmax.reduce(list(counts.values()))
    signs.rows.update(all=len(most), zeros=int((most == 0).sum()), ones=int((most == 1).sum()))
    signs.rows["gaps"] = int(np.count_nonzero((np.diff(series) == 0) & (np.diff(times) > 1.5 * steps[1:])))
    if len(counts) > 2:
        _tally_sums(list(counts), np.column_stack(list(counts.values())), signs)
    return signs


def _rising(series: Ints, times: Ints, values: Floats) -> tuple[int, int]:
    """How many series can be judged, and how many of them hardly ever fall."""
    same, change = np.diff(series) == 0, np.diff(values)
    rises, falls, span = (np.bincount(series[1:], same * one) for one in (change > 0, change < 0, np.diff(times)))
    judged = (rises + falls >= _FEWEST_CHANGES) & (span >= _SHORTEST_SPAN)
    return int(judged.sum()), int((judged & (rises >= _RISES_PER_FALL * falls)).sum())


def _tally_sums(names: Sequence[str], counts: Floats, signs: Signs) -> None:
    counts = counts[:: max(len(counts) // _ROWS_FOR_SUMS, 1)]
    counts = counts[(counts >= 0).all(axis=1) & ((counts > 0).sum(axis=1) > 2)]
    signs.rows["classified"] = len(counts)
    for total, name in enumerate(names):
        others = [one for one in range(len(names)) if one != total]
        for size in range(2 if len(others) <= _MOST_CLASSES_TRIED else len(others), len(others) + 1):
            for classes in combinations(others, size):
                agree = counts[:, classes].sum(axis=1) == counts[:, total]
                signs.sums[(name, *(names[one] for one in classes))] = int(agree.sum())


def form_warnings(all_signs: Sequence[Signs], method: Method) -> Iterator[str]:
    """A sentence for each form that the rows give away, with the setting that declares it."""
    signs = Signs()
    for one in all_signs:
        signs.add(one)
    for name, measure in method.measures.items():
        if not measure.cumulative and 2 * signs.rising[name] > signs.judged[name]:
            yield (
                f"{name!r} hardly ever falls, so it looks like a running total, which would be taken for counts. "
                f"If it is one, set measures.{name}.cumulative = true."
            )
    ones = signs.rows["ones"]
    lacks_zeros = ones >= max(
        _FEWEST_ONES, _LEAST_SHARE_OF_ONES * signs.rows["all"], _ONES_PER_ZERO * signs.rows["zeros"]
    )
    zero_is_gap = 0 in method.source.missing or any(
        0 in one.missing for one in method.measures.values() if one.kind == "count"
    )
    if lacks_zeros and _ONES_PER_GAP * signs.rows["gaps"] >= ones and not (method.source.zeros_omitted or zero_is_gap):
        yield (
            "Many counts are one and many steps have no row, yet hardly any count is zero. If the feed omits zeros, "
            "those steps are filled with vehicles that never passed: set source.zeros_omitted = true."
        )
    told = {name for name, measure in method.measures.items() if measure.sum_of}
    enough = max(_FEWEST_SUMS, _SUM_SHARE * signs.rows["classified"])
    for total, *classes in sorted(signs.sums, key=lambda names: (-signs.sums[names], -len(names), names)):
        if signs.sums[(total, *classes)] >= enough and total not in told:
            told.add(total)
            listed = ", ".join(f'"{name}"' for name in classes)
            yield (
                f"{total!r} is the sum of {some_of(map(repr, classes))}, but their estimates will not add up. "
                f"To keep it so, set measures.{total}.sum_of = [{listed}]."
            )
    yield from map(_quality_warning, sorted(signs.quality))


def _quality_warning(column: str) -> str:
    return (
        f"{column!r} may say which readings are sound, or which the vendor filled in. To leave the others out, "
        "set source.where, or for one measure measures.NAME.where."
    )
