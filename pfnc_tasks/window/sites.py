"""Which of a roster's detectors share a site, and which are the sums of others."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from graphlib import TopologicalSorter

import numpy as np

from pfnc_tasks.core.arrays import Ints, Mask
from pfnc_tasks.detectors.table import DetectorTable, Stay


@dataclass(frozen=True)
class Sites:
    numbers: Ints
    """By detector: the same number for those of one site, and -1 for one that has no site."""
    is_sum: Mask
    """By detector. It is true even while a part is out of service, when `sums` lacks the detector."""
    sums: tuple[Ints, ...]
    """As in `Axes`. A total comes before any total that is a part of it."""

    def take(self, chosen: Ints) -> "Sites":
        """`chosen` is in order. A sum is kept if all its detectors are."""
        index = np.full(len(self.numbers), -1)
        index[chosen] = np.arange(len(chosen))
        sums = tuple(index[one] for one in self.sums if (index[one] >= 0).all())
        return Sites(self.numbers[chosen], self.is_sum[chosen], sums)

    def without_sums(self) -> Ints | None:
        """As `Axes.sites`: a sum repeats its parts' readings, so it is no evidence about them."""
        numbers = np.where(self.is_sum, -1, self.numbers)
        return numbers if (numbers >= 0).any() else None

    def units(self) -> Ints:
        """By detector: the same number for those that must be solved together."""
        units = np.where(self.numbers < 0, self.numbers.max() + 1 + np.arange(len(self.numbers)), self.numbers)
        for one in self.sums:
            if (units[one] != units[one[0]]).any():
                units[np.isin(units, units[one])] = units[one[0]]
        return units


def sites_of(table: DetectorTable, stays: Sequence[Stay], day: date) -> Sites:
    """For the detectors that have these stays on the day."""
    numbers = {site: number for number, site in enumerate(sorted({stay.site for stay in stays} - {""}))}
    index = {stay.detector: number for number, stay in enumerate(stays)}
    parts = {stay.detector: table.parts(stay, day) for stay in stays if stay.sum_of}
    parts = {total: own for total, own in parts.items() if own and all(part in index for part in own)}
    totals = [name for name in TopologicalSorter(parts).static_order() if name in parts][::-1]
    return Sites(
        numbers=np.array([numbers.get(stay.site, -1) for stay in stays]),
        is_sum=np.array([bool(stay.sum_of) for stay in stays]),
        sums=tuple(np.array([index[name] for name in (total, *parts[total])]) for total in totals),
    )
