"""What goes into a recovery. Every array is (detector, day, slot of day)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask, Names
from pfnc_tasks.core.days import WEEK
from pfnc_tasks.core.kinds import Bounds, Kind

GapKind = Literal["short", "day", "network"]


@dataclass(frozen=True)
class Locations:
    """Where each detector stands. Every array is by detector, and a number that is not known is NaN."""

    route: Ints
    """The same number for detectors on one road in one direction, and -1 where that is not known."""
    position: Floats
    """Along the road, in any unit."""
    latitude: Floats
    longitude: Floats

    def on_sphere(self) -> Floats:
        """By (detector, 3): each one's point on the unit sphere."""
        latitude, longitude = np.radians(self.latitude), np.radians(self.longitude)
        radius = np.cos(latitude)
        return np.column_stack([radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)])


@dataclass(frozen=True)
class Axes:
    """What the first two axes of the tensors stand for. A bare array has none of it."""

    dates: Sequence[date] | None = None
    """Of the days, which follow one another. With them, the slots cover all 24 hours and weeks have seven days."""
    detectors: Names | None = None
    locations: Locations | None = None
    wanted: int | None = None
    """How many of the last days the result is for, if not all. The others get rougher estimates, and no score."""
    sites: Ints | None = None
    """By detector: the same number for those of one site, and -1 for one that has no site or is a sum of others."""
    sums: Sequence[Ints] = ()
    """For each detector whose counts are the sum of others': its index, and then theirs."""
    holidays: frozenset[date] = frozenset()
    """The public holidays from the history's first day to the day after the last that is seen."""

    @property
    def period(self) -> int | None:
        """The number of days after which traffic repeats, if that is known."""
        return None if self.dates is None else WEEK

    def is_holiday(self, days: int, later: int = 0) -> Mask:
        """For so many days, of which the last comes `later` days after the window's."""
        if self.dates is None:
            return np.zeros(days, dtype=bool)
        return np.isin(np.arange(1 - days, 1) + later, [(day - self.dates[-1]).days for day in self.holidays])


@dataclass(frozen=True)
class History:
    """One measure on the days just before the window, or just after it. No day lies between."""

    hourly: Floats
    """By (detector, day, hour): `hourly_means` of the readings within the bounds, less those that are excluded."""
    trusted: Mask | None = None
    """By (detector, day): the days that a `trust` override vouches for."""
    event: Mask | None = None
    confirmed: Mask | None = None
    """Likewise, those that are declared an `event`, and those on which a fault is confirmed."""


@dataclass(frozen=True)
class Lanes:
    """The counts of the lanes that were added up into detectors, on the window's days."""

    owners: Ints
    """By lane: the index of its detector."""
    hourly: Floats
    """By (lane, day, hour): `hourly_means`."""


@dataclass(frozen=True)
class Measure:
    """One measure's readings. NaN is a gap."""

    values: Floats
    kind: Kind
    bounds: Bounds
    trusted: Mask | None = None
    """Readings that must never be replaced."""
    history: History | None = None
    lanes: Lanes | None = None
    excluded: Mask | None = None
    """Cells that an override excludes. They are NaN in `values`."""
    sum_of: tuple[int, ...] = ()
    """The indices of the measures that add up to this one."""
    later: History | None = None
    """For a final edition. Every measure has the same number of later days, as it has of earlier ones."""
    event: Mask | None = None
    """Cells in which the operator has declared an event: changes of level are kept, and not learnt as normal."""
    confirmed: Mask | None = None
    """Cells in which the operator has confirmed the fault that was suspected as they began."""


@dataclass(frozen=True)
class HeldOut:
    """The error on good readings that were hidden and estimated."""

    readings: int
    mae: float
    rmse: float
