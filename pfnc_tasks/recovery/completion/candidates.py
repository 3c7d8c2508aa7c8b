"""Several candidate estimates of each gap, and predictors of the size of their errors."""

from functools import partial

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.recovery.completion.bands import banded
from pfnc_tasks.recovery.completion.context import Context
from pfnc_tasks.recovery.completion.features import Features
from pfnc_tasks.recovery.completion.neighbours import Neighbours, from_neighbours
from pfnc_tasks.recovery.completion.outage import across_outage, last_outages
from pfnc_tasks.recovery.completion.similar_days import Calendar, similar_days
from pfnc_tasks.recovery.completion.smooth import smoothed
from pfnc_tasks.solver.cores import Cores
from pfnc_tasks.solver.start import carried, nearest_readings

# All chosen by judgement.
DECAY_DAYS = 1 / 6
"""The distance into a gap, in days, over which the residual at its edge decays by a factor of e."""
FULL_WEIGHT_SHARE = 0.25
"""The models get their full weight on a day that has a reading, from any detector, in this share of its slots."""
PRIOR_COUNT = 0.25
"""The weight of the prior in a shrunken mean, in readings."""
NETWORK_WEIGHT = 4.0
"""Of a mean over all the detectors, in readings."""
LARGEST_RATIO = 8.0
"""A residual counts as at most this many times the usual one."""


class Candidates:
    """Everything here is computed from the observed cells alone."""

    def __init__(self, values: Floats, observed: Mask, calendar: Calendar, context: Context) -> None:
        self._calendar, self._context, self._outages = calendar, context, last_outages(np.isnan(values))
        self._values, self._observed = np.where(observed, values, 0), observed
        slots = np.arange(values.shape[2], dtype=np.int32)
        before, after = nearest_readings(observed)
        self._distance = 2 / sum(1 / np.maximum(side, 1).astype(np.float32) for side in (slots - before, after - slots))
        self._usual = similar_days(self._values, observed, calendar)
        self._decay = np.exp((1 - self._distance) / np.float32(DECAY_DAYS * len(slots))) * observed.any(
            2, keepdims=True
        )
        self._neighbours = Neighbours.of(np.where(observed, self._values - self._usual, 0))
        self.start = self._with_residuals(self._usual)

    def features(self, low_rank: Floats, cells: Mask, cores: Cores) -> tuple[Features, Floats]:
        """Refine PFNC's estimate. Also returns each reading's estimate from all the others."""
        values, observed = self._values, self._observed
        filled = self.start.copy()
        # PFNC's objective does not constrain a day or a slot without a reading.
        constrained = ~observed & observed.any(axis=(0, 2), keepdims=True) & observed.any(axis=(0, 1))
        np.copyto(filled, low_rank, where=constrained)
        gaussian, smooth = cores.both(partial(banded, filled, ~observed), partial(smoothed, filled, ~observed))
        bands, expected = gaussian
        # A few readings at night would match a day with the wrong days, so such a day relies on its weekday.
        covered = observed.any(axis=0).mean(axis=1, keepdims=True, dtype=np.float32)
        weight = np.minimum(covered / FULL_WEIGHT_SHARE, 1) ** 2
        filled, smooth, bands = (self.start + weight * (model - self.start) for model in (filled, smooth, bands))
        interpolated = self.start + self._decay**2 * (carried(values, observed) - self.start)
        consensus = (smooth + bands) / 2
        regressed = consensus + weight * (self._regressed(consensus) - consensus)
        estimates = _at(cells, filled, smooth, bands, regressed, self._usual, self.start, interpolated)
        del gaussian, filled, smooth, bands, regressed, interpolated  # what follows is the peak of memory
        error_scales = _at(cells, *self._error_scales(consensus, expected))
        return Features(estimates, np.asarray(self._distance)[cells], error_scales), expected

    def _regressed(self, consensus: Floats) -> Floats:
        """From the neighbours; where none reports, from the edges of the gap; and failing both, `consensus`."""
        observed, neighbours = self._observed, self._neighbours
        regressed = from_neighbours(consensus, observed, self._usual, neighbours, self._context.other_measures)
        np.copyto(regressed, consensus, where=~observed.any(axis=0))
        for outage in self._outages:
            days, estimates = across_outage(consensus, observed, outage, self._calendar, neighbours)
            regressed[:, days, outage] = estimates
        return regressed

    def _with_residuals(self, estimate: Floats) -> Floats:
        residuals = self._decay * carried(self._values - estimate, self._observed)
        return np.where(self._observed, self._values, estimate + residuals)

    def _error_scales(self, filled: Floats, expected: Floats) -> list[Floats]:
        seen = self._observed.astype(np.float32)
        hour = 1 + 2 * max(seen.shape[2] // 48, 1)
        residual, unusual = np.abs(self._values - expected) * seen, np.abs(filled - self._usual)

        def around(tensor: Floats, width: int = hour) -> Floats:
            return np.maximum(ndimage.uniform_filter1d(tensor, width), 0)

        # A slot that was read on one day only has a residual of zero by construction, so it is left out.
        compared = seen * (seen.sum(axis=1, keepdims=True) >= min(seen.shape[1], 2))
        deviation = filled.std(axis=(1, 2), keepdims=True) + 1e-6

        def at_this_hour(sizes: Floats) -> Floats:
            total, count = (around(tensor.sum(axis=1, keepdims=True)) for tensor in (sizes * compared, compared))
            typical = deviation * total.sum() / max((count * deviation).sum(), 1e-6)
            overall = _shrunk(total.mean(axis=2, keepdims=True), count.mean(axis=2, keepdims=True), typical)
            return _shrunk(total, count, overall)

        noise = at_this_hour(residual)
        # Rain, or a feed that samples fewer vehicles, makes many detectors noisier at once.
        ratios, counts = around(np.minimum(residual / (noise + 1e-6), LARGEST_RATIO)), around(seen)
        total, count = NETWORK_WEIGHT * ratios.mean(axis=0), NETWORK_WEIGHT * counts.mean(axis=0)
        today = _shrunk(total.mean(axis=1, keepdims=True), count.mean(axis=1, keepdims=True), 1.0)
        network = _shrunk(total, count, today)
        nearby = _shrunk(self._neighbours.mean(ratios), self._neighbours.mean(counts), network)
        noise_now = _shrunk(around(residual), counts, noise * nearby)
        alone = 1.1 - self._neighbours.mean(seen)  # above zero, since its logarithm is taken
        slope = around(np.abs(np.diff(filled, prepend=filled[..., :1])), 3)
        from_top = np.abs(np.quantile(self._usual, 0.9, axis=(1, 2), keepdims=True) - filled)
        error_scales = [
            noise,
            noise_now,
            at_this_hour(unusual),
            around(unusual, 3),
            slope,
            np.abs(filled),
            from_top,
            nearby,
            alone,
        ]
        # A prediction from the mean of k days has 1 + 1/k times the variance of one day.
        inflation = np.sqrt(1 + 1 / (around(seen.sum(axis=1, keepdims=True)) + PRIOR_COUNT))
        for scale in error_scales:
            scale *= inflation
        return error_scales


def _shrunk(total: Floats, count: Floats, prior: Floats | float) -> Floats:
    """A mean, shrunk towards `prior`."""
    return np.asarray((total + PRIOR_COUNT * prior) / (count + PRIOR_COUNT))


def _at(cells: Mask, *tensors: Floats) -> Floats:
    index = np.flatnonzero(cells)
    columns = np.empty((len(index), len(tensors)), np.float32)
    for column, tensor in zip(columns.T, tensors, strict=True):
        column[:] = np.broadcast_to(tensor, cells.shape).ravel()[index]
    return columns
