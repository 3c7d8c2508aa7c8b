"""Split a large network into groups whose readings move together."""

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from pfnc_tasks.core.arrays import Floats, Ints
from pfnc_tasks.core.blas import one_blas_thread

# All chosen by judgement.
_NEIGHBOURS = 8
_ROWS_AT_ONCE = 512
_OUTLYING = 4.0  # standard deviations: residuals are clipped here, so that one outlier does not decide a group


def split(hourly: Floats, size: int) -> list[Ints]:
    """Sorted sets of at most `size` detectors, from their means by (detector, day, hour). It is deterministic."""
    count = len(hourly)
    if count <= size:
        return [np.arange(count)]
    clusters = DisjointSet(range(count))
    for one, other in _links(_residuals(hourly)).tolist():  # strongest first, so the cuts fall on weak links
        if clusters.subset_size(one) + clusters.subset_size(other) <= size:
            clusters.merge(one, other)
    return _packed([sorted(cluster) for cluster in clusters.subsets()], size)


def _residuals(hourly: Floats) -> Floats:
    """Unit vectors of how each detector departs from its own daily profile, less what the whole network shares."""
    given = ~np.isnan(hourly)
    filled = np.nan_to_num(hourly).astype(np.float64)
    if hourly.shape[1] > 2:  # with fewer days, the profile is all that there is to go on
        filled -= filled.sum(axis=1, keepdims=True) / np.maximum(given.sum(axis=1, keepdims=True), 1)
    given = given.reshape(len(given), -1)
    residuals = _unit(filled.reshape(given.shape) * given)
    limit = _OUTLYING / np.sqrt(np.maximum(given.sum(axis=1, keepdims=True), 1))
    residuals = residuals.clip(-limit, limit)
    common = residuals.sum(axis=0) / np.maximum(given.sum(axis=0), 1)
    return _unit((residuals - common) * given).astype(np.float32)


def _unit(rows: Floats) -> Floats:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    unit: Floats = rows / np.where(lengths > 0, lengths, 1)
    return unit


def _links(residuals: Floats) -> Ints:
    """Pairs of each detector and its most correlated neighbours, by falling correlation."""
    count = len(residuals)
    most = min(_NEIGHBOURS, count - 1)
    neighbours, strengths = np.zeros((count, most), dtype=np.int64), np.zeros((count, most))
    for start in range(0, count, _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        with one_blas_thread():
            correlations = residuals[rows] @ residuals.T
        np.fill_diagonal(correlations[:, start:], -np.inf)
        neighbours[rows] = np.argpartition(correlations, -most, axis=1)[:, -most:]
        strengths[rows] = np.take_along_axis(correlations, neighbours[rows], axis=1)
    pairs = np.column_stack([np.repeat(np.arange(count), most), neighbours.ravel()])
    order = np.argsort(-strengths.ravel(), kind="stable")
    return pairs[order[strengths.ravel()[order] > 0]]


def _packed(clusters: list[list[int]], size: int) -> list[Ints]:
    """Largest first, each into the emptiest group, so that no detector is left to be solved alone."""
    groups: list[list[int]] = [[] for _ in range(-(-sum(map(len, clusters)) // size))]
    for cluster in sorted(clusters, key=lambda cluster: (-len(cluster), cluster[0])):
        emptiest = min(groups, key=len)
        if len(emptiest) + len(cluster) <= size:
            emptiest += cluster
        else:
            groups.append(cluster)
    return sorted((np.sort(group) for group in groups if group), key=lambda group: int(group[0]))
