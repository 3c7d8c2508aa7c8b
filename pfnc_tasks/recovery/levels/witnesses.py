"""What the rest of the network did when a detector changed its level: what a traffic engineer would look at next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import WEEK
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.recovery.levels.segments import FEW_DAYS, Segment
from pfnc_tasks.recovery.levels.shifts import Shifts
from pfnc_tasks.recovery.reference.daily import LOWEST
from pfnc_tasks.recovery.reference.reference import RECENT_DAYS, Reference
from pfnc_tasks.recovery.reference.sites import BALANCED, FAINTEST, LEAST_FALL, SIGMAS
from pfnc_tasks.recovery.stats.robust import median, ratio, sigma
from pfnc_tasks.recovery.types import Lanes

# Chosen by judgement. Sizes are logarithms.
HELD, HELD_SHARE, HELD_AT_MOST = 0.1, 0.25, 0.2  # a witness held if it moved by under this, or this share of the step
IN_STEP = 0.12  # it moved in step if it is this near to the step, or within half of it
WHOLE_DAYS = 0.75  # the share of its days' hours from which a segment shows in their totals
DEAD_LANE = 0.05  # of the detector's busiest lane


class Witness(Enum):
    ABSENT = auto()
    HELD = auto()
    MOVED = auto()
    """In step."""
    UNCLEAR = auto()


@dataclass(frozen=True)
class Testimony:
    witness: Witness = Witness.ABSENT
    change: float = np.nan
    """Its size, on the same hours as the segment's."""
    was_balanced: bool = False
    rebalanced: bool = False


def how_it_moved(change: float, size: float) -> Witness:
    """A witness's change, beside a step of this size."""
    if np.isnan(change) or change < FAINTEST < size:  # one that has failed itself says nothing
        return Witness.ABSENT
    if abs(change - size) < max(IN_STEP, abs(size) / 2) or max(change, size) < FAINTEST:
        return Witness.MOVED
    return Witness.HELD if abs(change) < np.clip(HELD_SHARE * abs(size), HELD, HELD_AT_MOST) else Witness.UNCLEAR


def changes_of(reference: Reference, detectors: Sequence[int], segment: Segment) -> Floats:
    """For each of these, the size of its own change on the latest week of the segment's hours."""
    rows, days, hours = np.array(detectors, dtype=np.intp)[:, None], segment.days[-WEEK:], segment.hours[-WEEK:]
    before = np.arange(max(segment.first - WEEK, 0), max(segment.first, 0))

    def size(of_days: Ints, of_hours: Mask | bool) -> Floats:
        sums = ((one[rows, of_days] * of_hours).sum(axis=(1, 2)) for one in (reference.actual, reference.expected))
        return np.log(np.maximum(ratio(*sums), 1e-3))

    return size(days, hours) - (np.nan_to_num(size(before, True)) if segment.base else 0)


def of_site(segment: Segment, reference: Reference) -> Testimony:
    sites = reference.years.sites
    changes = changes_of(reference, sites.partners[segment.detector].tolist(), segment)
    change = float(median(changes, axis=0)[0])
    if segment.shortfall:
        return Testimony(Witness.HELD, change)
    imbalance = sites.imbalance[segment.detector]
    first, days = (one + reference.span.year.start for one in (segment.first, segment.days))
    earlier = imbalance[:first][np.isfinite(imbalance[:first])]
    before, now = (float(median(one, axis=0)[0]) for one in (earlier[-2 * WEEK :], imbalance[days[-WEEK:]]))
    witness = how_it_moved(change, segment.size)
    # The ratio of whole days says more than either expectation does.
    if segment.hours.mean() > WHOLE_DAYS and segment.size > FAINTEST and np.isfinite(step := now - before):
        recent = earlier[-RECENT_DAYS:]
        if abs(step) < IN_STEP and segment.abrupt:
            witness = Witness.MOVED
        elif witness is Witness.HELD and abs(step) < max(LEAST_FALL, SIGMAS * sigma(recent - np.median(recent), 0)[0]):
            witness = Witness.UNCLEAR
    before, now = abs(before), abs(now)
    # The busier direction of an unbalanced road also comes nearer to balance when it loses a lane.
    returned = segment.size > 0 or (np.abs(earlier) < BALANCED).sum() >= WEEK
    rebalanced = witness is Witness.HELD and returned and now < min(BALANCED, before - abs(segment.size) / 2)
    return Testimony(witness, change, before < BALANCED, rebalanced)


def of_lanes(segment: Segment, reference: Reference, lanes: Lanes | None) -> Testimony:
    """Lanes are known for the window alone. Of an older fall, only a lane that still reads next to nothing tells."""
    if lanes is None or len(hourly := lanes.hourly[lanes.owners == segment.detector]) < 2:
        return Testimony()
    start, expected = reference.window.start, reference.expected[segment.detector, reference.window]
    inside, before = np.zeros((2, *expected.shape), dtype=bool)
    inside[segment.days[-WEEK:] - start], before[: max(segment.first - start, 0)] = segment.hours[-WEEK:], True
    now, then = (
        ratio(
            np.nansum(hourly * part * (expected > 0), axis=(1, 2)),
            (expected * part * np.isfinite(hourly)).sum(axis=(1, 2)),
        )
        for part in (inside, before)
    )
    if segment.first - start < FEW_DAYS:
        dead = (now < DEAD_LANE * np.fmax.reduce(now)).any()
        return Testimony(Witness.HELD if dead and segment.size < 0 else Witness.ABSENT)
    busy = np.fmax(now, then) > DEAD_LANE * np.fmax.reduce(then)
    changes = np.log(np.maximum(now[busy], 1e-6) / np.maximum(then[busy], 1e-6))
    if (changes := changes[np.isfinite(changes)]).size < 2:
        return Testimony()
    least = float(changes[np.argmin(changes * np.sign(segment.size))])
    revived = segment.size > 0 and bool((then[busy] < DEAD_LANE * now[busy]).any())
    witness = how_it_moved(least, segment.size)
    return Testimony(witness, least, was_balanced=not revived, rebalanced=revived and witness is Witness.HELD)


def of_measures(segment: Segment, others: Mapping[Kind, Reference]) -> Testimony:
    """Count ∝ speed × occupancy, so traffic cannot move one of the three while both others hold."""
    changes = [float(changes_of(one, [segment.detector], segment)[0]) for one in others.values()]
    steps = [_step_at_onset(segment, one) for one in others.values()]
    if len(changes) == 2 and all(how_it_moved(change, segment.size) is Witness.HELD for change in changes + steps):
        return Testimony(Witness.HELD, max(changes, key=abs), was_balanced=True)
    return Testimony()


def _step_at_onset(segment: Segment, other: Reference) -> float:
    """In another measure's own levels, in case its reference has taken the same step for a new normal."""
    levels, first = other.years.levels[segment.detector], segment.first + other.span.year.start
    after, before = levels[first : first + min(segment.last - segment.first + 1, WEEK)], levels[:first][-2 * WEEK :]
    return float(np.nan_to_num(median(after, axis=0) - median(before, axis=0))[0])


def peers_moved(segment: Segment, reference: Reference, shifts: Shifts) -> bool:
    """Whether one of the detectors that follow it most closely made a like step on the same day."""
    peers, first = reference.model.normal.peers, segment.first
    if first < 1:
        return False
    closest = peers.closest(segment.detector)
    closest = closest[shifts.size[closest, min(first + 1, segment.days[-1])] > LOWEST / 2]  # a dead one is no company
    after, before = slice(first, first + FEW_DAYS), slice(max(first - FEW_DAYS, 0), first)
    steps = np.median(shifts.size[closest, after], axis=1) - np.median(shifts.size[closest, before], axis=1)
    return any(
        how_it_moved(float(step), segment.size) is Witness.MOVED and shifts.suspect[peer, after].any()
        for peer, step in zip(closest, steps, strict=True)
    )
