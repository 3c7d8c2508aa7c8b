"""Several estimates of each gap, and the signs of how hard it is."""

from functools import partial

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.recovery.completion.bands import banded
from pfnc_tasks.recovery.completion.evidence import Evidence
from pfnc_tasks.recovery.completion.similar_days import Calendar, similar_days
from pfnc_tasks.recovery.completion.smooth import smoothed
from pfnc_tasks.solver.cores import Cores
from pfnc_tasks.solver.start import carried, nearest_readings

REACH = 1 / 6
"""How far a departure from the usual is carried into a gap, in days."""
TELLING_SHARE = 0.25
"""The models are fully trusted on a day that has a reading, from any detector, in this share of its slots."""
PRIOR_COUNT = 0.25
"""How many readings a fallback counts for."""


class Candidates:
    """Everything here is computed from the observed cells alone."""

    def __init__(self, values: Floats, observed: Mask, calendar: Calendar) -> None:
        self._values, self._observed = np.where(observed, values, 0), observed
        slots = np.arange(values.shape[2], dtype=np.int32)
        before, after = nearest_readings(observed)
        self._distance = 2 / sum(1 / np.maximum(side, 1).astype(np.float32) for side in (slots - before, after - slots))
        self._usual = similar_days(self._values, observed, calendar)
        self._nearness = np.exp((1 - self._distance) / np.float32(REACH * len(slots))) * observed.any(2, keepdims=True)
        self.start = self._joined(self._usual)

    def evidence(self, low_rank: Floats, cells: Mask, cores: Cores) -> tuple[Evidence, Floats]:
        """Refine PFNC's estimate. Also returns each reading's estimate from all the others."""
        values, observed = self._values, self._observed
        filled = self.start.copy()
        # PFNC knows nothing of a day or a slot without a reading.
        reached = ~observed & observed.any(axis=(0, 2), keepdims=True) & observed.any(axis=(0, 1))
        np.copyto(filled, low_rank, where=reached)
        gaussian, smooth = cores.both(partial(banded, filled, ~observed), partial(smoothed, filled, ~observed))
        bands, expected = gaussian
        # A few readings at night would tie a day to the wrong ones. Its place in the week says more.
        covered = observed.any(axis=0).mean(axis=1, keepdims=True, dtype=np.float32)
        trust = np.minimum(covered / TELLING_SHARE, 1) ** 2
        filled, smooth, bands = (self.start + trust * (model - self.start) for model in (filled, smooth, bands))
        straight = self.start + self._nearness**2 * (carried(values, observed) - self.start)
        estimates = _at(cells, filled, smooth, bands, self._usual, self.start, straight)
        consensus = (smooth + bands) / 2
        del gaussian, filled, smooth, bands, straight  # what follows is the peak of memory
        spreads = _at(cells, *self._spreads(consensus, expected))
        return Evidence(estimates, np.asarray(self._distance)[cells], spreads), expected

    def _joined(self, estimate: Floats) -> Floats:
        departure = self._nearness * carried(self._values - estimate, self._observed)
        return np.where(self._observed, self._values, estimate + departure)

    def _spreads(self, filled: Floats, expected: Floats) -> list[Floats]:
        seen = self._observed.astype(np.float32)
        hour = 1 + 2 * max(seen.shape[2] // 48, 1)
        surprise, unusual = np.abs(self._values - expected) * seen, np.abs(filled - self._usual)

        def around(tensor: Floats, width: int = hour) -> Floats:
            return np.maximum(ndimage.uniform_filter1d(tensor, width), 0)

        # A reading with no other day beside it is its own usual value, which says nothing of its detector.
        compared = seen * (seen.sum(axis=1, keepdims=True) >= min(seen.shape[1], 2))
        swing = filled.std(axis=(1, 2), keepdims=True) + 1e-6

        def at_this_hour(sizes: Floats) -> Floats:
            total, count = (around(tensor.sum(axis=1, keepdims=True)) for tensor in (sizes * compared, compared))
            typical = swing * total.sum() / max((count * swing).sum(), 1e-6)
            overall = _shrunk(total.mean(axis=2, keepdims=True), count.mean(axis=2, keepdims=True), typical)
            return _shrunk(total, count, overall)

        rough = at_this_hour(surprise)
        rough_now = _shrunk(around(surprise), around(seen), rough)
        slope = around(np.abs(np.diff(filled, prepend=filled[..., :1])), 3)
        from_top = np.abs(np.quantile(self._usual, 0.9, axis=(1, 2), keepdims=True) - filled)
        spreads = [rough, rough_now, at_this_hour(unusual), around(unusual, 3), slope, np.abs(filled), from_top]
        # What was learnt from k days is itself off by 1/√k of a day's error.
        doubt = np.sqrt(1 + 1 / (around(seen.sum(axis=1, keepdims=True)) + PRIOR_COUNT))
        for spread in spreads:
            spread *= doubt
        return spreads


def _shrunk(total: Floats, count: Floats, prior: Floats) -> Floats:
    """A mean that falls back on `prior` where little was counted."""
    return np.asarray((total + PRIOR_COUNT * prior) / (count + PRIOR_COUNT))


def _at(cells: Mask, *tensors: Floats) -> Floats:
    index = np.flatnonzero(cells)
    columns = np.empty((len(index), len(tensors)), np.float32)
    for column, tensor in zip(columns.T, tensors, strict=True):
        column[:] = np.broadcast_to(tensor, cells.shape).ravel()[index]
    return columns
