"""Split a large network into groups whose readings move together."""

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.blas import one_blas_thread

# All chosen by judgement.
_NEIGHBOURS = 8
_ROWS_AT_ONCE = 512
_OUTLYING = 4.0  # standard deviations: residuals are clipped here, so that one outlier does not decide a group


def split(hourly: Floats, size: int, known_links: Ints | None = None, units: Ints | None = None) -> list[Ints]:
    """Sorted sets of at most `size` detectors, from their means by (detector, day, hour). It is deterministic.

    `known_links` are pairs to keep together before any others, the strongest first. Detectors with the same number in
    `units` are never parted, even if they are more than `size`.
    """
    count = len(hourly)
    if count <= size:
        return [np.arange(count)]
    from scipy.cluster.hierarchy import DisjointSet  # slow to import, and a small network does without

    clusters = DisjointSet(range(count))
    firsts: dict[int, int] = {}
    for detector, unit in enumerate([] if units is None else units.tolist()):
        clusters.merge(firsts.setdefault(unit, detector), detector)
    links = _links(_residuals(hourly), np.arange(count), np.ones(count, dtype=bool))
    if known_links is not None:
        links = np.concatenate([known_links, links])
    for one, other in links.tolist():  # strongest first, so the cuts fall on weak links
        if clusters.subset_size(one) + clusters.subset_size(other) <= size:
            clusters.merge(one, other)
    return _packed([sorted(cluster) for cluster in clusters.subsets()], size)


def most_alike(means: Floats, detectors: Mask, among: Mask) -> Ints:
    """Pairs of each of these detectors and those `among` others that correlate best with it, the strongest first."""
    return _links(_residuals(means), np.flatnonzero(detectors), among)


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


def _links(residuals: Floats, detectors: Ints, among: Mask) -> Ints:
    """Pairs of each of these detectors and its most correlated neighbours, by falling correlation."""
    count, most = len(detectors), min(_NEIGHBOURS, len(residuals))
    neighbours, strengths = np.zeros((count, most), dtype=np.int64), np.zeros((count, most))
    for start in range(0, count, _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        with one_blas_thread():
            correlations = residuals[detectors[rows]] @ residuals.T
        correlations[np.arange(len(correlations)), detectors[rows]] = correlations[:, ~among] = -np.inf
        neighbours[rows] = np.argpartition(correlations, -most, axis=1)[:, -most:]
        strengths[rows] = np.take_along_axis(correlations, neighbours[rows], axis=1)
    pairs = np.column_stack([np.repeat(detectors, most), neighbours.ravel()])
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
