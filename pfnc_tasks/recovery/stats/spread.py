"""How far a good reading usually is from its estimate."""

from collections.abc import Sequence

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import HOURS

# Chosen by judgement, unless a basis is given.
SAMPLE = 150_000  # errors enough to fit a few hundred factors
PRIOR_ERRORS = 12.0  # a group with this few errors is taken halfway to the rest
CLIP = 3.0  # in mean errors, so that faults do not widen the spread that they are judged by
SIZE_CLASSES = 16
LEVELS = (0.02, 1.5)  # in high readings: from nearly empty to beyond any usual peak
SMALL_DEPARTURES, DEPARTURES = (0.003, 0.3), (0.005, 0.5)  # in high readings: the ranges that sizes are classed over
STARTING_QUANTILE = 0.6  # of the errors' sizes: near the mean size of a normal error, which is its 0.58 quantile
ROUNDS = 4  # of fitting each grouping's factors in turn
MEAN_TO_SIGMA = 1.3  # about √(π/2), a normal error's standard deviation over its mean size, plus a little for CLIP


def fit_spread(errors: Floats, known: Mask, groupings: Sequence[Ints], floor: float) -> Floats:
    """Each cell's standard deviation, as a product of one factor for its group in each grouping.

    It is fitted on the `known` errors. A grouping is an array of small whole numbers that broadcasts to them.
    """
    cells = np.flatnonzero(known)
    if len(cells) > SAMPLE:
        cells = cells[(np.arange(SAMPLE) * (len(cells) / SAMPLE)).astype(np.intp)]
    if not len(cells):
        return np.full(errors.shape, floor, dtype=np.float32)
    index = np.unravel_index(cells, errors.shape)
    sizes = np.maximum(np.abs(errors[index]), floor / 10).astype(np.float64)
    overall = float(np.quantile(sizes, STARTING_QUANTILE))
    sizes /= overall
    groups = [np.broadcast_to(grouping, errors.shape)[index].astype(np.intp) for grouping in groupings]
    factors = [np.ones(int(grouping.max()) + 1) for grouping in groupings]
    for _ in range(ROUNDS):
        for group, factor in zip(groups, factors, strict=True):
            total = np.bincount(group, np.minimum(sizes, CLIP), len(factor))
            change = (total + PRIOR_ERRORS / factor) / (np.bincount(group, minlength=len(factor)) + PRIOR_ERRORS)
            factor *= change
            sizes /= change[group]
    spread = np.full(errors.shape, overall * MEAN_TO_SIGMA, dtype=np.float32)
    for grouping, factor in zip(groupings, factors, strict=True):
        spread *= factor.astype(np.float32).take(grouping)
    return np.maximum(spread, floor, out=spread)


def by_size(sizes: Floats, smallest: float, largest: float) -> Ints:
    """A grouping by size, in equal steps of its logarithm."""
    steps = np.log(np.clip(sizes, smallest, largest) / np.float32(smallest))
    steps *= (SIZE_CLASSES - 1) / np.log(largest / smallest)
    return np.asarray(steps, dtype=np.uint8)


def by_level(levels: Floats) -> Ints:
    """A grouping by how busy the detector is, in its high readings."""
    return by_size(levels, *LEVELS)


def by_detector(shape: tuple[int, ...]) -> Ints:
    return np.arange(shape[0])[:, None, None]


def by_hour(shape: tuple[int, ...]) -> Ints:
    """A grouping by twenty-fourths of the day's slots."""
    return np.arange(shape[2]) * HOURS // shape[2]
