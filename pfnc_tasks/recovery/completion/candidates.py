"""Several candidate estimates of each gap, and predictors of the size of their errors."""

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.recovery.completion.covariates import Covariates
from pfnc_tasks.recovery.completion.features import Features
from pfnc_tasks.recovery.completion.models import Models
from pfnc_tasks.recovery.completion.neighbours import Neighbours, from_neighbours
from pfnc_tasks.recovery.completion.outage import across_outage, last_outages
from pfnc_tasks.recovery.completion.similar_days import Calendar, similar_days
from pfnc_tasks.recovery.stats.robust import quantile
from pfnc_tasks.solver.start import Gaps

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

    def __init__(self, values: Floats, observed: Mask, calendar: Calendar, covariates: Covariates) -> None:
        self._calendar, self._covariates, self._outages = calendar, covariates, last_outages(np.isnan(values))
        self._values, self._observed = np.where(observed, values, 0), observed
        self._usual = similar_days(self._values, observed, calendar)
        departures = self._values - self._usual
        self._neighbours = Neighbours.of(departures * observed)
        self._gaps = gaps = Gaps.of(observed)
        slots = values.shape[2]
        # A side without a reading counts as over a day away.
        slot = gaps.cell % slots
        sides = (np.where(gaps.back > 0, gaps.back, slots + slot), np.where(gaps.on > 0, gaps.on, 2 * slots - slot))
        self._distance = 2 / (1 / sides[0].astype(np.float32) + 1 / sides[1].astype(np.float32))
        self._decay = np.exp((1 - self._distance) / np.float32(DECAY_DAYS * slots)) * (gaps.back + gaps.on > 0)
        self.start = self._values.copy()
        """The readings, with a first guess in each gap."""
        self.start.put(gaps.cell, self._usual.take(gaps.cell) + self._decay * gaps.between(departures))

    def features(self, models: Models, cells: Mask) -> Features:
        """`cells` are some of the gaps."""
        chosen = np.flatnonzero(cells.take(self._gaps.cell))
        index = self._gaps.cell[chosen]
        # A few readings at night would match a day with the wrong days, so such a day relies on its weekday.
        covered = self._observed.any(axis=0).mean(axis=1, keepdims=True, dtype=np.float32)
        weight = np.minimum(covered / FULL_WEIGHT_SHARE, 1) ** 2
        filled, smooth, bands = (
            self.start + weight * (model - self.start)
            for model in (models.pfnc, models.smooth.filled, models.bands.filled)
        )
        consensus = (smooth + bands) / 2
        regressed = consensus + weight * (self._regressed(consensus) - consensus)
        estimates = [one.take(index) for one in (filled, smooth, bands, regressed, self._usual, self.start)]
        line = self._gaps.between(self._values)[chosen]
        estimates.append(estimates[-1] + self._decay[chosen] ** 2 * (line - estimates[-1]))
        del filled, smooth, bands, regressed  # what follows is the peak of memory
        error_scales = self._error_scales(consensus, models.bands.expected, index)
        return Features(np.array(estimates, np.float32).T, self._distance[chosen], error_scales)

    def _regressed(self, consensus: Floats) -> Floats:
        """From the neighbours; where none reports, from the edges of the gap; and failing both, `consensus`."""
        observed, neighbours = self._observed, self._neighbours
        regressed = from_neighbours(consensus, observed, self._usual, neighbours, self._covariates.other_measures)
        np.copyto(regressed, consensus, where=~observed.any(axis=0))
        for outage in self._outages:
            days, estimates = across_outage(consensus, observed, outage, self._calendar, neighbours)
            regressed[:, days, outage] = estimates
        return regressed

    def _error_scales(self, filled: Floats, expected: Floats, index: Ints) -> Floats:
        """The columns of `Features.error_scales`, for the cells with this flat index."""
        seen = self._observed.astype(np.float32)
        hour = 1 + 2 * max(seen.shape[2] // 48, 1)
        residual, unusual = np.abs(self._values - expected) * seen, np.abs(filled - self._usual)

        def around(tensor: Floats) -> Floats:
            return np.maximum(ndimage.uniform_filter1d(tensor, hour), 0)

        # A slot that was read on one day only has a residual of zero by construction, so it is left out.
        compared = seen * (seen.sum(axis=1, keepdims=True) >= min(seen.shape[1], 2))
        deviation = filled.std(axis=(1, 2), keepdims=True) + 1e-6

        def at_this_hour(sizes: Floats) -> Floats:
            total, count = (around(tensor.sum(axis=1, keepdims=True)) for tensor in (sizes * compared, compared))
            typical = deviation * total.sum() / max((count * deviation).sum(), 1e-6)
            overall = _shrunk(total.mean(axis=2, keepdims=True), count.mean(axis=2, keepdims=True), typical)
            return _shrunk(total, count, overall)

        row, slot = np.divmod(index, seen.shape[2])
        detector = row // seen.shape[1]
        by_detector, by_time = detector * seen.shape[2] + slot, index - detector * seen[0].size
        adjacent = (index - (slot > 0), index, index + (slot < seen.shape[2] - 1))

        def beside(tensor: Floats) -> Floats:
            return np.asarray(np.mean([tensor.take(one) for one in adjacent], axis=0))

        usual_noise = at_this_hour(residual)
        # Rain, or a feed that samples fewer vehicles, makes many detectors noisier at once.
        ratios, counts = around(np.minimum(residual / (usual_noise + 1e-6), LARGEST_RATIO)), around(seen)
        total, count = NETWORK_WEIGHT * ratios.mean(axis=0), NETWORK_WEIGHT * counts.mean(axis=0)
        today = _shrunk(total.mean(axis=1, keepdims=True), count.mean(axis=1, keepdims=True), 1.0)
        network = _shrunk(total, count, today).take(by_time)
        their_ratios, their_counts, reporting = (
            self._neighbours.mean(one).take(index) for one in (ratios, counts, seen)
        )
        noise, nearby = usual_noise.take(by_detector), _shrunk(their_ratios, their_counts, network)
        estimate, top = filled.take(index), quantile(self._usual.reshape(len(seen), -1), 0.9, axis=1)
        error_scales = [
            noise,
            _shrunk(around(residual).take(index), counts.take(index), noise * nearby),
            at_this_hour(unusual).take(by_detector),
            beside(unusual),
            beside(np.abs(np.diff(filled, prepend=filled[..., :1]))),
            np.abs(estimate),
            np.abs(top.take(detector) - estimate),
            nearby,
            1.1 - reporting,  # above zero, since its logarithm is taken
        ]
        # A prediction from the mean of k days has 1 + 1/k times the variance of one day.
        inflation = np.sqrt(1 + 1 / (around(seen.sum(axis=1, keepdims=True)) + PRIOR_COUNT))
        return np.asarray((np.array(error_scales, np.float32) * inflation.take(by_detector)).T)


def _shrunk(total: Floats, count: Floats, prior: Floats | float) -> Floats:
    """A mean, shrunk towards `prior`."""
    return np.asarray((total + PRIOR_COUNT * prior) / (count + PRIOR_COUNT))
