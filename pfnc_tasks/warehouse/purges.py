"""Merge a day that is read again with its earlier summary, which may be the only copy of purged rows.

A row that is still in the source decides its hour, also if it is flagged, null or out of range. An hour whose rows are
gone keeps its earlier mean if a purge can have taken them.
"""

from collections.abc import Callable, Mapping

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Mask
from pfnc_tasks.warehouse.summary import DaySummary


def with_purged_hours(
    new: DaySummary, earlier: DaySummary, method: Method, removed: Callable[[], Mapping[str, Mask]] = dict
) -> DaySummary:
    """`new` itself, if nothing was purged. `removed` gives the hours in which `source.where` removes a row.

    It is called only if some hour has lost its rows, since it costs a query.
    """
    earlier = earlier.take(~_renamed(earlier, new))
    same = np.array_equal(new.detectors, earlier.detectors)
    detectors = new.detectors if same else np.union1d(new.detectors, earlier.detectors)
    now, before = new.over(detectors), earlier.over(detectors)
    gone, remaining = _gone_and_remaining(now, before, method)
    if gone.any():
        hours = removed()
        for row in (row for row, name in enumerate(detectors.tolist()) if name in hours):
            gone[row] &= ~hours[detectors[row]]
    cut = _before_cut(gone, remaining)
    if not (gone & cut).any():
        return new
    # A row that the purge missed may be only a part of its hour's, so the earlier mean is the better one there too.
    purged = cut & (gone | (remaining & _usable(now))) & (gone & cut).any(axis=2, keepdims=True)
    touched = np.asarray(purged.any(axis=2))
    now.hourly[purged] = before.hourly[purged]
    now.cells["lanes"][touched] = np.maximum(now.cells["lanes"], before.cells["lanes"])[touched]
    listed = np.isin(np.arange(len(detectors)), np.searchsorted(detectors, new.detectors))
    merged = DaySummary(detectors, np.where(listed, now.groups, before.groups), now.cells, True, now.unusable)
    return merged.take(listed | touched.any(axis=1))


def loses_most(new: DaySummary, earlier: DaySummary) -> bool:
    """Whether most of some measure's means are gone or have fallen by over half, as when rows are thinned out."""
    detectors = np.union1d(new.detectors, earlier.detectors)
    now, before = new.over(detectors).hourly, earlier.over(detectors).hourly
    return bool((2 * (2 * now >= before).sum(axis=(0, 2)) < (before >= 0).sum(axis=(0, 2))).any())


def _usable(summary: DaySummary) -> Mask:
    return np.ones(summary.hourly.shape, bool) if summary.unusable is None else ~summary.unusable


def _gone_and_remaining(now: DaySummary, before: DaySummary, method: Method) -> tuple[Mask, Mask]:
    """Of the earlier means, by (detector, measure, hour): those that have lost rows, and those that have not."""
    had = ~np.isnan(before.hourly)
    lacking = np.isnan(now.hourly) | (now.cells["lanes"] < before.cells["lanes"])[:, :, None]
    if method.source.zeros_omitted:  # a zero is an hour with no row, so it shows nothing either way
        lacking |= (now.hourly == 0) & (before.hourly != 0)
    lacking[now.cells["lanes"] > before.cells["lanes"]] = False  # the earlier means lacked a lane
    gone = had & lacking & _usable(now)
    return gone, had & ~gone & ~(method.source.zeros_omitted & (before.hourly == 0))


def _before_cut(gone: Mask, remaining: Mask) -> Mask:
    """For each series, the longest start of the day in which the hours that are gone most outnumber the others.

    A purge takes the oldest rows, and may miss a few. Rows that were deleted from among others were corrections.
    """
    lead = np.cumsum(gone.astype(np.int8) - remaining, axis=2, dtype=np.int8)
    best = lead == np.maximum(lead.max(axis=2, keepdims=True), 0)
    before: Mask = np.logical_or.accumulate(best[:, :, ::-1], axis=2)[:, :, ::-1]
    return before


def _renamed(earlier: DaySummary, new: DaySummary) -> Mask:
    """The earlier detectors whose very means now stand under a new id."""
    old_ids, new_ids = set(earlier.detectors.tolist()), set(new.detectors.tolist())
    added = (new.cells[row] for row, name in enumerate(new.detectors.tolist()) if name not in old_ids)
    means = {cells.tobytes() for cells in added if np.nan_to_num(cells["hourly"]).any()}
    rows = enumerate(earlier.detectors.tolist())
    return np.array([name not in new_ids and earlier.cells[row].tobytes() in means for row, name in rows], bool)
