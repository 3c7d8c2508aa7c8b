"""What goes into a recovery, and what comes out. Every array is (detector, day, slot of day)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pfnc_tasks.core.arrays import Floats, Ints, Mask, Names
from pfnc_tasks.core.days import WEEK
from pfnc_tasks.core.kinds import Bounds, Kind
from pfnc_tasks.core.reasons import REASON_NAMES, Reason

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
    """The public holidays among the days of the history and the window."""

    @property
    def period(self) -> int | None:
        """The number of days after which traffic repeats, if that is known."""
        return None if self.dates is None else WEEK


@dataclass(frozen=True)
class History:
    """One measure on the days before the window. Its last day is the eve of the window's first."""

    hourly: Floats
    """By (detector, day, hour): `hourly_means` of the readings within the bounds, less those that are excluded."""
    trusted: Mask | None = None
    """By (detector, day): the days that a `trust` override vouches for."""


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


@dataclass(frozen=True)
class HeldOut:
    """The error on good readings that were hidden and estimated."""

    readings: int
    mae: float
    rmse: float


@dataclass(frozen=True)
class Episode:
    """A fault of one detector that lasts into the window's last day."""

    detector: int
    """The index along the first axis."""
    reason: Reason
    since: date
    """Its first day, which may lie before the window."""
    factor: float | None = None
    """The readings divided by what was expected, for a fault that scales them."""
    corrected_until: date | None = None
    """The last day on which it is corrected, if there is a limit. After that day its readings are only doubted."""
    normal_from: date | None = None
    """The day from which its level counts as the detector's new normal, if it lasts that long."""


@dataclass(frozen=True)
class Recovery:
    """A recovered measure. A detector without one good reading is NaN: there is no basis for an estimate."""

    values: Floats
    """Good readings unchanged, the rest estimated."""
    faulty: Mask
    """Observed readings that were replaced."""
    lower: Floats
    """With `upper`, the 90% interval of each estimate. At a good reading, both are the reading."""
    upper: Floats
    expected: Floats
    """The model's value for each cell, good readings included."""
    score: Floats
    """How far a reading is from the detector's own at that time on other days, scaled as a z-score. Zero in a gap."""
    iterations: int
    converged: bool
    codes: Ints
    """Internal: a `Reason` for each cell. A speed that is absent where no vehicle passed has none: it is no gap."""
    held_out: Mapping[GapKind, HeldOut]
    """Internal: the error by kind of gap, for the report."""
    episodes: Sequence[Episode] = ()
    """Internal: the lasting faults that are still open on the last day."""
    network_factor: float | None = None
    """Internal: the factor by which every detector's readings of the last day are off, if they share one."""

    @property
    def reason(self) -> NDArray[np.object_]:
        """Each cell's reason as the output table words it, or None for an ordinary reading."""
        return np.array(REASON_NAMES, dtype=object)[self.codes]
