"""Find the detectors whose counts are exactly the sum of others'."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Names

# All chosen by judgement. Among Münster's 645 car loops they find one sum, which the ids confirm.
_FEWEST_SLOTS = 24  # with traffic, in which the sum holds
_FEWEST_VALUES = 10  # distinct ones of the total: constant counts add up by chance
HOLDS = 0.98  # of the slots. A publisher may have corrected a total and not its parts.
_PRESENT = 0.5  # of the total's slots, for a detector to be tried as a part
MOST_SLOTS = 700  # a week of quarter hours
_ROUNDS, _TRIED_IN_A_ROUND = 3, 12


@dataclass(frozen=True)
class Total:
    detector: str
    parts: tuple[str, ...]
    holding: int
    slots: int
    """Those in which it and all its parts have a reading, and one has traffic. It is their sum in `holding` of them."""


def find_totals(detectors: Names, counts: Floats, fewest_slots: int = _FEWEST_SLOTS) -> Iterator[Total]:
    """`counts` are by (detector, slot), with NaN for a gap."""
    counts = counts[:, np.isfinite(counts).any(axis=0)]
    counts = counts[:, np.linspace(0, counts.shape[1] - 1, min(counts.shape[1], MOST_SLOTS), dtype=int)]
    given, changes = np.isfinite(counts), _changes(counts)
    for index, total in enumerate(counts):
        if len(np.unique(total[given[index]])) < _FEWEST_VALUES:
            continue
        shared = (given & given[index]).sum(axis=1)
        possible = (shared >= _PRESENT * shared[index]) & ((counts > total).sum(axis=1) <= (1 - HOLDS) * shared)
        possible &= (counts < total).any(axis=1) & changes.any(axis=1)
        if possible.sum() < 2:
            continue
        parts = _parts(total, counts, changes, np.flatnonzero(possible))
        holding, slots = _agreement(total, counts[parts])
        if len(parts) >= 2 and holding >= max(fewest_slots, HOLDS * slots):
            yield Total(detectors[index], tuple(sorted(detectors[parts])), holding, slots)


def _parts(total: Floats, counts: Floats, changes: Floats, possible: Ints) -> Ints:
    """Orthogonal matching pursuit: each round also tries those whose changes best match what is left unexplained."""
    from scipy.optimize import nnls  # slow to import

    tried, best, most, left = possible[:0], possible[:0], 0.0, total
    for _ in range(_ROUNDS):
        if not len(others := np.setdiff1d(possible, tried)):
            break
        likeness = changes[others] @ _changes(left[None])[0]
        tried = np.concatenate([tried, others[np.argsort(-likeness, kind="stable")[:_TRIED_IN_A_ROUND]]])
        # Each one's gaps count as zeros, unless enough slots have none at all.
        whole = np.isfinite(total) & np.isfinite(counts[tried]).all(axis=0)
        used = whole if whole.sum() >= _FEWEST_SLOTS + len(tried) else np.isfinite(total)
        design = np.nan_to_num(counts[tried]).T.astype(np.float64)
        try:
            weights, _ = nnls(design[used], total[used])
        except RuntimeError:  # it did not converge, which an exact sum does at once
            break
        parts, left = tried[np.rint(weights) == 1], np.where(used, total - design @ weights, np.nan)
        holding, slots = _agreement(total, counts[parts])
        if holding > most * slots:
            best, most = parts, holding / slots
        if most == 1:
            break
    return best


def _agreement(total: Floats, parts: Floats) -> tuple[int, int]:
    summed = parts.sum(axis=0)
    judged = total + summed > 0
    return int(np.isclose(total, summed, rtol=1e-6)[judged].sum()), int(judged.sum())


def _changes(counts: Floats) -> Floats:
    """Unit vectors of second differences. These hold a detector's own noise, which only its total shares."""
    changes = np.nan_to_num(np.diff(counts.astype(np.float64), 2, axis=1))
    lengths = np.linalg.norm(changes, axis=1, keepdims=True)
    unit: Floats = changes / np.where(lengths > 0, lengths, 1)
    return unit
