"""Which of the summaries that other settings made still hold.

A folder's name does not say what its settings were, and a change of SQL does not say what it does. So the evidence is
the days that both settings have summarised: what is the same on those is taken to be the same on the days before.
"""

import itertools
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats, Mask, Names
from pfnc_tasks.core.days import DAY
from pfnc_tasks.warehouse.summary import DaySummary, blank_cells

# All are chosen by judgement.
_SAME_MEAN = 0.01  # relative. Another interval weights a mean of speeds a little differently.
_SAME_HOURS = 0.9  # of a detector's hours; the others may have had late or revised rows
_SAME_FACTOR = 1e-4  # relative: the rounding of means that are stored as float32
_FEWEST_HOURS = 12  # with a mean other than zero, over all detectors. Fewer can agree by chance.


@dataclass(frozen=True)
class Match:
    """One of the present measures, among the earlier ones."""

    column: int
    factor: float
    """What an earlier mean is multiplied by. A count's is per slot, so it follows the interval."""
    differing: frozenset[str]
    """The detectors for which it does not hold."""
    lanes: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    """The earlier and the present number of a detector's lanes, where they differ, as when a query adds them up."""


@dataclass(frozen=True)
class Agreement:
    matches: dict[str, Match]
    """By measure."""
    columns: int
    """How many measures the earlier settings had. Zero if no day could be compared."""
    chosen: frozenset[str] | None = None
    """If the present settings leave out some detectors, those that they are known to keep."""

    @staticmethod
    def of(pairs: Sequence[tuple[DaySummary, DaySummary]], method: Method) -> "Agreement":
        """Each pair is a day under the present settings, and under the earlier ones."""
        if not pairs:
            return Agreement({}, 0)
        columns = pairs[-1][1].cells.shape[1]
        pairs = [pair for pair in pairs if pair[1].cells.shape[1] == columns]
        detectors = np.unique(np.concatenate([summary.detectors for pair in pairs for summary in pair]))
        now, before = (
            np.stack([summary.over(detectors).cells for summary in side], axis=2) for side in zip(*pairs, strict=True)
        )
        found = []
        for (number, name), column in itertools.product(enumerate(method.measures), range(columns)):
            own, earlier = now[:, number], before[:, column]
            scaling = method if method.measures[name].kind == "count" else None
            if scored := _match(own["hourly"], earlier["hourly"], detectors, column, scaling):
                lanes = zip(detectors, *(side["lanes"].max(axis=1).tolist() for side in (earlier, own)), strict=True)
                changed = {one: (old, new) for one, old, new in lanes if old and new and old != new}
                found.append((scored[0], replace(scored[1], lanes=changed), name))
        matches: dict[str, Match] = {}
        for _, match, name in sorted(found, key=lambda one: (one[1].factor != 1, -one[0])):
            if name not in matches and all(match.column != other.column for other in matches.values()):
                matches[name] = match
        reports, reported = (~np.isnan(side["hourly"]).all(axis=(1, 2, 3)) for side in (now, before))
        return Agreement(matches, columns, frozenset(detectors[reports]) if (reported & ~reports).any() else None)

    def converted(self, earlier: DaySummary, method: Method) -> DaySummary | None:
        """What holds of an earlier summary, as the present settings would have made it. None if nothing does."""
        if earlier.cells.shape[1] != self.columns:
            return None
        cells = blank_cells(method, len(earlier.detectors))
        for number, (name, measure) in enumerate(method.measures.items()):
            if match := self.matches.get(name):
                holds = ~_among(earlier.detectors, match.differing)
                means = earlier.hourly[holds, match.column] * np.float32(match.factor)
                usable = (means >= measure.bounds.low) & (means <= measure.bounds.high)
                usable &= ~np.isin(means, (*method.source.missing, *measure.missing)) | (means == 0)
                cells["hourly"][holds, number] = np.where(usable, means, np.nan)
                cells["lanes"][holds, number] = earlier.cells["lanes"][holds, match.column]
                for row in np.flatnonzero(holds & _among(earlier.detectors, match.lanes)):
                    old, new = match.lanes[earlier.detectors[row]]
                    whole = cells["lanes"][row, number] >= old
                    cells[row, number] = (cells["hourly"][row, number], new) if whole else (np.nan, 0)
        kept = ~np.isnan(cells["hourly"]).all(axis=(1, 2))
        if self.chosen is not None:
            kept &= _among(earlier.detectors, self.chosen)
        return DaySummary(earlier.detectors, earlier.groups, cells, True).take(kept) if kept.any() else None


def _match(
    now: Floats, before: Floats, detectors: Names, column: int, scaling: Method | None
) -> tuple[float, Match] | None:
    """If most detectors agree: the share of equal hours, and the match. Arrays are (detector, day, hour)."""
    telling = ~np.isnan(now) & ~np.isnan(before) & ((now != 0) | (before != 0))
    if telling.sum() < _FEWEST_HOURS:
        return None
    both = telling & (now != 0) & (before != 0)
    factor = _interval_factor(float(np.median(now[both] / before[both])), scaling) if scaling and both.any() else 1.0
    same = (telling & np.isclose(now, factor * before, rtol=_SAME_MEAN, atol=0)).sum(axis=(1, 2))
    hours = telling.sum(axis=(1, 2))
    differing = same < _SAME_HOURS * hours
    if 2 * differing.sum() >= np.count_nonzero(hours):
        return None
    return same.sum() / hours.sum(), Match(column, factor, frozenset(detectors[differing]))


def _interval_factor(ratio: float, method: Method) -> float:
    """The ratio of the interval to an earlier one, if `ratio` can be that. Otherwise one."""
    slots = round(method.slots * ratio)
    exact = slots / method.slots
    fits = slots > 0 and not DAY.total_seconds() % slots and abs(ratio / exact - 1) < _SAME_FACTOR
    return exact if fits else 1.0


def _among(detectors: Names, names: Container[str]) -> Mask:
    return np.array([name in names for name in detectors.tolist()], bool)
