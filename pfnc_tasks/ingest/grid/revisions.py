"""Of the rows for one series and time, keep that with the highest `source.revision`."""

from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.ingest.grid.cadence import series_order
from pfnc_tasks.parsing.numbers import to_numbers
from pfnc_tasks.parsing.timestamps import to_times


def revision_ranks(column: pa.Array) -> Floats:
    """From numbers, times, or text such as v2. Null is lowest. Other text is NaN: it cannot be ranked."""
    text = column.cast(pa.string())
    ranks, is_text = to_numbers(pc.replace_substring_regex(text, r"^\pL+[ ._#-]?(\d+)$", r"\1"))
    ranks = np.where(np.isnan(ranks), -np.inf, ranks)
    if is_text.any():
        ranks[is_text] = to_times([text.filter(pa.array(is_text))], "UTC").first
    return ranks


def is_outdated(series: Ints, times: Ints, ranks: Floats) -> Mask:
    """Rows that tie, or of which one cannot be ranked, all stay, and are then settled as duplicates or conflicts."""
    outdated = np.zeros(len(series), dtype=bool)
    if len(series):
        order = series_order(series, times)
        starts = np.r_[True, (np.diff(series[order]) != 0) | (np.diff(times[order]) != 0)]
        outdated[order] = ranks[order] < np.maximum.reduceat(ranks[order], np.flatnonzero(starts))[starts.cumsum() - 1]
    return outdated


def revised_in_second_pass(series: Ints, times: Ints, ranks: Floats, ambiguous: Mask) -> Mask:
    """Which rows belong to the second pass of the repeated hour. Rows are in the source's order.

    A revision that gives a time twice gives both passes. Where each row has a revision of its own, a time holds both
    passes only if it has more rows than the series' times around it.
    """
    second = np.zeros(len(series), dtype=bool)
    for one in np.unique(series[ambiguous]):
        own = np.flatnonzero(series == one)
        plain, copies = np.unique(times[own[~ambiguous[own]]], return_counts=True)
        for time in np.unique(times[own[ambiguous[own]]]):
            rows = own[ambiguous[own] & (times[own] == time)]
            if len(np.unique(ranks[rows])) < len(rows):
                seen = Counter[float]()
                for row, rank in zip(rows, np.nan_to_num(ranks[rows]).tolist(), strict=True):
                    second[row] = seen[rank] % 2
                    seen[rank] += 1
            elif len(rows) > (copies[np.abs(plain - time).argmin()] if len(plain) else 1):
                second[rows[np.argsort(ranks[rows])][::-2]] = True
    return second
