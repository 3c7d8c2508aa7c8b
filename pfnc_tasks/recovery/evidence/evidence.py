"""Everything that a rule can look at. It is frozen, and holds no claim and no verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.recovery.evidence.slots import SlotEvidence
from pfnc_tasks.recovery.levels.changes import Levels
from pfnc_tasks.recovery.reference.balance import Balance
from pfnc_tasks.recovery.reference.reference import Reference
from pfnc_tasks.recovery.stats.robust import median, ratio
from pfnc_tasks.recovery.types import Axes, Measure

ROAD_KINDS: tuple[Kind, ...] = ("count", "occupancy", "speed")


def road_measures(measures: Sequence[Measure]) -> dict[Kind, int]:
    """The indices of those that are evidence for one another. Two of one kind, such as cars and lorries, are not."""
    kinds = [measure.kind for measure in measures]
    road = {kind: kinds.index(kind) for kind in ROAD_KINDS if kinds.count(kind) == 1}
    return road if len(road) > 1 else {}


@dataclass(frozen=True)
class Evidence:
    """One measure of a group of detectors. Each round adds a part, and a rule that lacks one claims nothing."""

    index: int
    """Among the measures."""
    measure: Measure
    axes: Axes
    readings: Floats
    """NaN in gaps, and in place of those that the earlier rounds have replaced."""
    reference: Reference | None = None
    """From the second round on, if there are dates."""
    levels: Levels | None = None
    """From the third."""
    slots: SlotEvidence | None = None
    """From the fourth."""
    group: Sequence["Evidence"] = ()
    """All the measures, this one included. Their own `group` is empty."""

    @property
    def kind(self) -> Kind:
        return self.measure.kind

    @property
    def road(self) -> dict[Kind, "Evidence"]:
        """The same detectors' count, occupancy and speed. Empty unless this is one of them."""
        road = road_measures([one.measure for one in self.group])
        return {kind: self.group[index] for kind, index in road.items()} if self.kind in road else {}

    @property
    def leads(self) -> bool:
        """Whether it best shows what befalls all of a detector's measures: the count, or failing that any but speed."""
        return self.kind == "count" or (self.kind == "occupancy" and "count" not in self.road)

    @property
    def measures_led(self) -> list["Evidence"]:
        """Those that share a fault of the whole detector which this one shows, this one included."""
        return list(self.road.values()) if self.road and self.kind == "count" else [self]

    @property
    def traffic_witness(self) -> "Evidence | None":
        """The other measure that says whether any vehicle passed: the count, or failing that the occupancy."""
        witness = self.road.get("count") or self.road.get("occupancy")
        return None if witness is None or witness.index == self.index else witness

    @property
    def directions(self) -> dict[Kind, Ints]:
        """Those of `SlotEvidence`, for each of the road's measures."""
        slots = {kind: one.slots for kind, one in self.road.items()}
        return {kind: one.directions for kind, one in slots.items() if one and one.directions is not None}

    @property
    def balance(self) -> Balance | None:
        count = self.road.get("count")
        return count.slots.balance if count and count.slots else None

    def is_expected(self, detector: int, cells: Ints, share: float) -> Mask:
        """Whether the sum of the last axis of `cells` is as the history expects, with or without a lasting change."""
        if self.reference is None or self.slots is None:
            return np.zeros(cells.shape[:-1], dtype=bool)
        expected = self.reference.expected_slots[detector].take(cells)
        dues = expected.sum(axis=-1), (expected * self.slots.level[detector].take(cells)).sum(axis=-1)
        actual = self.measure.values[detector].take(cells).sum(axis=-1)
        return np.asarray((actual > (1 - share) * np.minimum(*dues)) & (actual < (1 + share) * np.maximum(*dues)))

    def site_change(self, detector: int, cells: Ints) -> float:
        """The logarithm of what the rest of its site read in these cells, over their expectation. NaN if unknown."""
        if self.reference is None:
            return np.nan
        rows = self.reference.years.sites.partners[detector]
        day, slot = np.divmod(cells, self.readings.shape[2])
        actual, expected = (one[rows[:, None], day, slot] for one in (self.readings, self.reference.expected_slots))
        both = np.isfinite(actual + expected)
        shares = ratio(np.sum(actual, axis=1, where=both), np.sum(expected, axis=1, where=both))
        return float(np.log(np.maximum(median(shares, axis=0)[0], 1e-3)))

    def no_traffic(self) -> Mask:
        witness = self.traffic_witness
        return np.zeros(self.readings.shape, dtype=bool) if witness is None else np.asarray(witness.readings == 0)
