"""A Gaussian model in which slow and fast movements each have their own covariance of detectors and of days.

Neighbours share a platoon of vehicles from one slot to the next, while a whole city shares the weather. One low-rank
structure must compromise between these. Here each day is split along the principal components of the slot unfolding,
and each band of components gets a covariance of (detectors × detectors) ⊗ (days × days).
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import fft, ndimage

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.recovery.completion.quadratic import minimise

# Fitted on the seven public sets, with scattered, whole-day and network-wide gaps.
DRAW_STEPS, STEPS = 6, 10
"""Of conjugate gradients."""
FIRST_BAND, BAND_GROWTH = 5, 3
"""The components in the first band, and the ratio of one band's end to the last's."""
MEAN_WIDTH, SPREAD_WIDTH = 1 / 16, 1 / 24
"""Of the smoothing of each detector's mean and spread, in days."""
SCALING_POWER = 0.7
"""Readings are divided by this power of their spread."""
DETECTOR_PRIOR, DAY_PRIOR, SLOT_PRIOR = 0.3, 5.0, 0.6
"""How many samples a covariance needs, for each of its rows (slots: entries), to weigh as much as its prior."""
LEAST_SHRINKAGE = 0.05
POOLING = 0.8
"""How much a band with few samples borrows from the adjacent bands."""
# Chosen by judgement.
DAILY_VARIANCE_WEIGHT = 0.3
"""The variance at a time of day is shrunk by this much towards the detector's mean over the day."""
IDENTITY_WEIGHT = 0.1
"""The shrinkage target of a covariance is its diagonal, moved by this much towards the identity."""


def banded(start: Floats, missing: Mask) -> tuple[Floats, Floats]:
    """`start` with the model's mean in each gap; and the same, with each reading estimated from all the others."""
    centre, scale = _centre_and_scale(start)
    tensor, gaps = (
        np.ascontiguousarray(np.moveaxis(a, 2, 0), start.dtype) for a in ((start - centre) / scale, missing)
    )
    # Estimates vary less than readings, so the covariance is refitted to a random draw of the gaps (stochastic EM).
    model = _Model(tensor, gaps)
    draw = minimise(model.precision, tensor, gaps, DRAW_STEPS, linear=model.noise(), precondition=model.precondition)
    model = _Model(draw, gaps)
    tensor = minimise(model.precision, tensor, gaps, STEPS, precondition=model.precondition)
    left_out = tensor - (1 - gaps) * model.precision(tensor) * model.variances
    filled, expected = (np.ascontiguousarray(np.moveaxis(a, 0, 2)) * scale + centre for a in (tensor, left_out))
    return filled, expected


def _centre_and_scale(tensor: Floats) -> tuple[Floats, Floats]:
    slots = tensor.shape[2]
    centre = ndimage.gaussian_filter1d(tensor.mean(axis=1, keepdims=True), MEAN_WIDTH * slots, mode="nearest")
    if tensor.shape[1] < 3:  # the mean would be little else than the first guess
        centre = tensor.mean(axis=(1, 2), keepdims=True)
    variance = tensor.var(axis=1, keepdims=True) + 0.01 * np.mean((tensor - centre) ** 2, axis=(1, 2), keepdims=True)
    variance = ndimage.gaussian_filter1d(variance, SPREAD_WIDTH * slots)
    daily = variance.mean(axis=2, keepdims=True)
    variance = (1 - DAILY_VARIANCE_WEIGHT) * variance + DAILY_VARIANCE_WEIGHT * daily + 1e-3 * variance.mean() + 1e-8
    scale = variance ** (SCALING_POWER / 2)
    return centre, scale * (np.std((tensor - centre) / scale) + 1e-6)


class _Model:
    """Fitted to a (slot, detector, day) tensor, in which a band is one block of memory."""

    def __init__(self, tensor: Floats, gaps: Floats) -> None:
        self._shape = tensor.shape
        slots = len(tensor)
        self._whiten, self._colour = _components(tensor.reshape(slots, -1))
        self._bands = _bands(slots)
        scores = self._along_slots(self._whiten, tensor)
        self._roots = _kronecker_roots([scores[band] for band in self._bands])
        self._precisions = [(left.T @ left, right.T @ right) for left, right in self._roots]
        diagonal = np.empty_like(tensor)
        for band, (left, right) in zip(self._bands, self._precisions, strict=True):
            diagonal[band] = np.outer(np.diag(left), np.diag(right))
        self.variances = 1 / self._along_slots(self._whiten.T**2, diagonal)
        self._empty = np.flatnonzero(gaps.all(axis=0))
        self._empty_diagonal = diagonal.reshape(slots, -1)[:, self._empty]

    def precision(self, tensor: Floats) -> Floats:
        return self._from_scores(self._along_slots(self._whiten, tensor), self._precisions)

    def noise(self) -> Floats:
        """A draw whose covariance is the precision. As the linear term, it makes the minimum a draw of the gaps."""
        white = np.random.default_rng(0).standard_normal(self._shape, dtype=np.float32)
        return self._from_scores(white, [(left.T, right) for left, right in self._roots])

    def precondition(self, residual: Floats) -> Floats:
        """Invert the precision for each cell alone, and for each empty detector-day as a whole."""
        result, slots = residual * self.variances, len(residual)
        scores = self._colour.T @ residual.reshape(slots, -1).take(self._empty, axis=1)
        result.reshape(slots, -1)[:, self._empty] = self._colour @ (scores / self._empty_diagonal)
        return result

    def _from_scores(self, scores: Floats, factors: Sequence[tuple[Floats, Floats]]) -> Floats:
        for band, (left, right) in zip(self._bands, factors, strict=True):
            np.matmul(left, scores[band] @ right, out=scores[band])
        return self._along_slots(self._whiten.T, scores)

    def _along_slots(self, matrix: Floats, tensor: Floats) -> Floats:
        return (matrix @ tensor.reshape(len(tensor), -1)).reshape(self._shape)


def _components(matrix: Floats) -> tuple[Floats, Floats]:
    """The matrix that whitens a day, largest component first, and its inverse. The prior is a stationary series."""
    slots, samples = matrix.shape
    covariance = (matrix @ matrix.T).astype(np.float64) / samples + 1e-4 * np.eye(slots)
    spreads = np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    cosines = fft.dct(np.eye(slots), norm="ortho", axis=0)
    spectrum = np.sum(cosines @ (covariance / spreads) * cosines, axis=1)
    spectrum = np.exp(ndimage.uniform_filter1d(np.log(spectrum), 1 + 2 * (20 // samples)))
    shrinkage = 1 / (1 + samples / (SLOT_PRIOR * slots**2))
    covariance += shrinkage * (cosines.T * spectrum @ cosines * spreads - covariance)
    squares, vectors = np.linalg.eigh(covariance)
    sizes, vectors = np.sqrt(np.maximum(squares[::-1], 1e-5)), vectors[:, ::-1]
    return np.ascontiguousarray((vectors / sizes).T, matrix.dtype), (vectors * sizes).astype(matrix.dtype)


def _bands(slots: int) -> list[slice]:
    edges = [0, FIRST_BAND]
    while edges[-1] < slots:
        edges.append(edges[-1] * BAND_GROWTH)
    edges[-1] = slots
    if len(edges) > 2 and slots - edges[-2] < edges[-2] - edges[-3]:
        del edges[-2]
    return [slice(*pair) for pair in pairwise(edges)]


def _kronecker_roots(blocks: list[Floats]) -> list[tuple[Floats, Floats]]:
    """For each band, the matrices that whiten its detectors and its days. Each is fitted with the other applied."""
    _, detectors, days = blocks[0].shape
    rights: list[Floats] = [np.eye(days, dtype=blocks[0].dtype)] * len(blocks)
    for _ in range(2):
        covariances = [_unit(_covariance(block @ right.T, 1)) for block, right in zip(blocks, rights, strict=True)]
        lefts, rights = [], []
        for band, block in enumerate(blocks):
            samples = len(block) * days
            beside = np.mean(
                covariances[max(band - 1, 0) : band] + covariances[band + 1 : band + 2] or covariances, axis=0
            )
            pooled = covariances[band] + POOLING * detectors / (detectors + samples) * (beside - covariances[band])
            lefts.append(_whitener(pooled, samples / DETECTOR_PRIOR).astype(block.dtype))
            covariance = _covariance(lefts[-1] @ block, 2)
            right = _whitener(_unit(covariance), len(block) * detectors / DAY_PRIOR)
            rights.append((right / np.sqrt(np.trace(right @ covariance @ right.T) / days)).astype(block.dtype))
    return list(zip(lefts, rights, strict=True))


def _covariance(block: Floats, mode: int) -> Floats:
    matrix = np.moveaxis(block, mode, 0).reshape(block.shape[mode], -1)
    return np.asarray((matrix @ matrix.T).astype(np.float64) / matrix.shape[1] + 1e-4 * np.eye(len(matrix)))


def _unit(covariance: Floats) -> Floats:
    return np.asarray(covariance / np.diag(covariance).mean())


def _whitener(covariance: Floats, samples: float) -> Floats:
    shrinkage = LEAST_SHRINKAGE + (1 - LEAST_SHRINKAGE) / (1 + samples / len(covariance))
    target = np.diag((1 - IDENTITY_WEIGHT) * np.diag(covariance) + IDENTITY_WEIGHT)
    shrunk = (1 - shrinkage) * covariance + shrinkage * target
    return np.linalg.inv(np.linalg.cholesky(shrunk))
