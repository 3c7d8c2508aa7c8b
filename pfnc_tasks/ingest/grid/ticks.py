"""Place stamps on a day's grid. A tick is the part of a slot that one reading covers: often the whole slot."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints
from pfnc_tasks.core.days import LocalDay
from pfnc_tasks.ingest.grid.columns import EARLY

_TICKS_PER_SLOT = 2**18  # room for a tick every second of the longest day


@dataclass(frozen=True)
class Ticks:
    day: LocalDay
    interval: int
    parts: Ints
    """Ticks in a slot, for each series."""
    closing: bool

    @property
    def lengths(self) -> Floats:
        """Of each series' ticks, in milliseconds."""
        lengths: Floats = self.interval / self.parts
        return lengths

    def start_of(self, instants: Floats | Ints, steps: Floats) -> Floats:
        """The instant at which each stamp's step starts. Beyond the day, the steps simply go on."""
        within = instants + np.rint(steps * (EARLY - self.closing))
        edges = np.array(self.day.edges, dtype=np.float64)
        edge = edges[(np.searchsorted(edges, within, side="right") - 1).clip(0)]
        inside = (within >= edges[0]) & (within < edges[-1])
        whole_steps = np.where(inside & (steps == self.interval), 0, np.floor((within - edge) / steps))
        starts: Floats = edge + whole_steps * steps
        return starts

    def end_of_slot(self, starts: Floats) -> Floats:
        """A clock change can make a slot longer or shorter than the interval."""
        edges = np.array(self.day.edges, dtype=np.float64)
        following = edges[np.searchsorted(edges, starts, side="right").clip(max=self.day.slots)]
        return np.where((starts >= edges[0]) & (starts < edges[-1]), following, starts + self.interval)

    def of(self, series: Ints, instants: Ints) -> Ints:
        """A number for each row's series, slot and tick, which sorts in that order. Negative outside the day."""
        step = self.interval / self.parts[series]
        start = instants + np.rint(step * (EARLY - self.closing))
        edges = np.array(self.day.edges, dtype=np.float64)
        slot = np.searchsorted(edges, start, side="right") - 1
        within = ((start - edges[slot]) / step).astype(np.int64)
        ticks = (series.astype(np.int64) * self.day.slots + slot) * _TICKS_PER_SLOT + within
        outside = -1 - (slot >= 0) - 2 * series.astype(np.int64)  # these too keep series apart
        return np.where((slot >= 0) & (slot < self.day.slots), ticks, outside)

    @staticmethod
    def cells(ticks: Ints) -> Ints:
        """Each tick's place in a flat (series, slot) array."""
        return ticks // _TICKS_PER_SLOT
