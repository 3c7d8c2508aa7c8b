"""Settle rows that claim the same reading."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats, Mask


class Resolved(NamedTuple):
    values: Floats
    """(reading, measure)."""
    duplicates: int
    """Rows that agree with the one that is kept."""
    conflicting: Mask
    """For each row, whether it disagrees with what is kept."""


def precedence(method: Method) -> list[int]:
    """The measures in an order that the file's own does not change: counts first."""
    ranks = [(measure.kind != "count", name) for name, measure in method.measures.items()]
    return sorted(range(len(ranks)), key=ranks.__getitem__)


def resolve_duplicates(starts: Mask, values: Floats, precedence: list[int]) -> Resolved:
    """Keep one row for each reading. Rows are sorted, and `starts` marks the first of each reading.

    The row with most values wins, then the highest, taking measures in the order of `precedence`: a count that is
    sent again is usually more complete. The order of rows plays no part. What the winner lacks comes from the others.
    """
    conflicting = np.zeros(len(starts), dtype=bool)
    if starts.all():
        return Resolved(values, 0, conflicting)
    kept = values[starts]
    readings = np.cumsum(starts) - 1
    rivals = np.flatnonzero(np.bincount(readings)[readings] > 1)
    claims = values[rivals]
    ranking = np.lexsort((*(-claims[:, precedence[::-1]]).T, np.isnan(claims).sum(axis=1), readings[rivals]))
    winners = pd.DataFrame(claims[ranking]).groupby(readings[rivals][ranking]).first()
    kept[winners.index.to_numpy()] = winners.to_numpy()
    conflicting[rivals] = ((claims != kept[readings[rivals]]) & ~np.isnan(claims)).any(axis=1)
    return Resolved(kept, len(values) - len(kept) - int(conflicting.sum()), conflicting)
