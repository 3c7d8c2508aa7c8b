"""Whether a detector has been at a segment's level before: in the same weeks of another year, or for a long time."""

import numpy as np

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.core.days import WEEK
from pfnc_tasks.recovery.levels.segments import Segment
from pfnc_tasks.recovery.reference.daily import MODE_WIDTH
from pfnc_tasks.recovery.reference.normal import FIRST_DAYS, RISE_NORMAL_DAYS
from pfnc_tasks.recovery.reference.reference import Reference
from pfnc_tasks.recovery.stats.robust import median

# Chosen by judgement.
YEAR = 52 * WEEK
LEEWAY_DAYS = 2 * WEEK  # by which school holidays and festivals move from year to year
SHARES = (0.6, 1.7)  # of this year's step, between which another year's is like it
# A detector that is often at this level shows nothing by it. The most, of the days outside the season, for a segment
# of a week or more, and for a shorter one:
COMMONPLACE, COMMONPLACE_BRIEFLY = 0.15, 0.02


def is_seasonal(segment: Segment, reference: Reference) -> bool:
    """Whether another year had a like step, which began within two weeks of the same date and lasted as long."""
    levels, first, last = _record(segment, reference)
    length = last - first + 1
    # A day or two would find their like among a month's by chance, so they are sought on the same weekdays.
    leeways = range(-LEEWAY_DAYS, LEEWAY_DAYS + 1) if length >= WEEK else (-WEEK, 0, WEEK)
    before = levels[max(first - 4 * WEEK, 0) : first]
    own = float(median(levels[first : last + 1], axis=0)[0] - median(before, axis=0)[0])
    size = own if own * segment.size > 0 and abs(own) > abs(segment.size) / 2 else segment.size
    for then in [*range(first - YEAR, -LEEWAY_DAYS, -YEAR), *range(first + YEAR, len(levels), YEAR)]:
        around = np.r_[max(then - 8 * WEEK, 0) : max(then - LEEWAY_DAYS, 0), then + length + LEEWAY_DAYS : then + YEAR]
        around = around[around < (first if then < first else len(levels))]
        shares = (levels - median(levels[around[: YEAR // 2]], axis=0)[0]) / size
        outside = shares[around][np.isfinite(shares[around])]
        if not len(outside) or np.mean(outside > SHARES[0]) > (COMMONPLACE if length >= WEEK else COMMONPLACE_BRIEFLY):
            continue
        for start in (then + leeway for leeway in leeways if then + leeway >= 0):
            ends = shares[start : start + length][:WEEK], shares[start : start + length][-WEEK:]
            if all(SHARES[0] < median(end, axis=0)[0] < SHARES[1] for end in ends):
                return True
    return False


def is_earlier_level(segment: Segment, reference: Reference) -> bool:
    """Whether the record began at this level, or stayed at it for long enough to make it the normal.

    A low level to which the detector has relapsed before, and from which it recovered, does not count.
    """
    levels, first, last = _record(segment, reference)
    near = np.abs(levels[:first] - median(levels[first : last + 1], axis=0)[0]) < max(MODE_WIDTH, abs(segment.size) / 4)
    near = near[np.isfinite(levels[:first])]
    if len(near) < 2 * FIRST_DAYS:
        return False
    settled_above = np.flatnonzero(np.convolve(~near, np.ones(WEEK))[: len(near)] >= WEEK)
    relapses = near[settled_above[0] :].sum() if len(settled_above) else 0
    if segment.size < 0 and (relapses > 1 or (near[1:] & ~near[:-1]).mean() > COMMONPLACE):
        return False
    spells = np.convolve(near, np.ones(RISE_NORMAL_DAYS)) / RISE_NORMAL_DAYS
    return bool(near[:FIRST_DAYS].mean() > 1 / 2 or spells.max() > 3 / 4)


def _record(segment: Segment, reference: Reference) -> tuple[Floats, int, int]:
    """The detector's levels over the whole history, and the segment's first and last day there."""
    levels = reference.years.levels[segment.detector]
    earlier = reference.span.year.start
    return levels, segment.first + earlier, segment.last + earlier
