"""One measure's changes of level, each with all that is known about it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.days import WEEK
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.recovery.levels.diversions import CLEAR_SHARE_LEFT, SHARE_LEFT, find_diversions
from pfnc_tasks.recovery.levels.precedents import is_earlier_level, is_seasonal
from pfnc_tasks.recovery.levels.roughness import Roughness, find_roughness
from pfnc_tasks.recovery.levels.segments import FEW_DAYS, Segment, find_segments
from pfnc_tasks.recovery.levels.shifts import SUSPECT_SIZE, Shifts, find_shifts
from pfnc_tasks.recovery.levels.successors import share_left_by_successors
from pfnc_tasks.recovery.levels.witnesses import Testimony, of_lanes, of_measures, of_site, peers_moved
from pfnc_tasks.recovery.reference.balance import JAM
from pfnc_tasks.recovery.reference.network import BASE_DAYS
from pfnc_tasks.recovery.reference.normal import FIRST_DAYS
from pfnc_tasks.recovery.reference.places import within_reach
from pfnc_tasks.recovery.reference.reference import LARGEST, Reference
from pfnc_tasks.recovery.reference.sites import FAINTEST
from pfnc_tasks.recovery.stats.robust import median, ratio
from pfnc_tasks.recovery.types import Axes, Measure

# Chosen by judgement.
MOVES_WITH = 1 / 3  # of this measure's shift, from which another's bears it out
ALL_DAY = 0.85  # the share of a day's hours that must show a shift in speed or occupancy: no jam lasts all night
OFF_LEVEL = float(np.log(1.6))  # the change of the whole network from which a day is not calm
NETWORK_MOVED, NETWORK_SHARE = float(np.log(1.3)), 0.75  # the least lasting one, and its least share of a segment's


@dataclass(frozen=True)
class Change:
    segment: Segment
    site: Testimony
    lanes: Testimony
    measures: Testimony
    peers_moved: bool
    diverted: Mask
    """By the segment's day: the vehicles clearly turned up elsewhere, or came from there."""
    maybe_diverted: Mask
    seasonal: bool
    earlier_level: bool
    with_network: bool
    """The network has changed by as much since it began, and it was no abrupt step on a calm day."""
    at_holiday: bool
    """It began from the eve of a public holiday to a week after one, and has not yet lasted for two."""
    uneven: bool
    """On most of its days, its factor leaves errors that are much larger than a healthy day's."""
    calm: bool
    """It began on a calm day, or has lasted through a week of them."""
    compared: bool
    """Two other detectors are healthy, and the normal rests on two weeks, or on more days than the segment has."""


@dataclass(frozen=True)
class Levels:
    shifts: Shifts
    calm: Mask
    """By day: it is no holiday, and the network is neither disturbed nor far from its level of the weeks before."""
    changes: Sequence[Change]
    roughness: Roughness | None
    """Of a count. A day that jumps about at random has no level."""

    def is_new(self, detector: int, day: int) -> bool:
        """Whether a change had begun by that day, but too lately for its level to be known."""
        segments = (one.segment for one in self.changes if one.segment.detector == detector)
        return any(day in one.days and day - one.first < FEW_DAYS for one in segments)


def find_levels(
    measure: Measure,
    readings: Floats,
    reference: Reference,
    others: Mapping[Kind, Reference],
    counts: Sequence[Reference],
    axes: Axes,
) -> Levels:
    """`readings` lack those that are known to be faulty.

    `others` are the same detectors' other road measures, and `counts` all their count measures.
    """
    shifts, is_count = find_shifts(reference, measure.kind), measure.kind == "count"
    shifts, roughness = replace(shifts, size=_robust_sizes(reference, shifts)), None
    unknown = reference.absent | _spoilt(measure.values, readings, reference, shifts)
    shifted = shifts.suspect & shifts.steady & ~_jammed(measure.kind, shifts, others)
    clear, possible, window = np.zeros_like(shifts.hours), np.zeros_like(shifted), reference.window
    if is_count:
        roughness = find_roughness(reference, readings, _known_levels(shifts, shifted))
        rough = roughness.proven | (roughness.hours.any(axis=2) & (roughness.excess > 0))
        unknown[:, reference.window] |= rough
        # Chatter that fills the window is also what the days around it showed.
        throughout = rough.any(axis=1) & ((rough | reference.absent[:, window]).mean(axis=1) > 1 / 2)
        unknown[throughout, : window.start] = unknown[throughout, window.stop :] = True
        clear, possible = find_diversions(reference, shifts, ~unknown, axes)
        shifts = replace(shifts, hours=np.where(clear.any(axis=2, keepdims=True), clear, shifts.hours))
        shifted |= clear.any(axis=2) & shifts.suspect
    else:
        shifted &= _all_day(reference, shifts)
    calm = ~reference.disturbed & ~reference.holiday[:-1]
    if reference.network is not None:
        calm &= ~(np.abs(reference.network.size) > OFF_LEVEL)

    def change(segment: Segment) -> Change:
        one, days, first = segment.detector, segment.days, max(segment.first, 0)
        left = 1.0
        if is_count:
            left = share_left_by_successors(segment, reference, counts, within_reach(axes, one, len(shifted)))
        lately = possible[one, days] | (np.convolve(clear[one].any(axis=1), np.ones(FEW_DAYS))[days] > 0)
        normal_days = reference.model.normal.days[one].sum()
        return Change(
            segment,
            of_site(segment, reference),
            of_lanes(segment, reference, measure.lanes),
            of_measures(segment, others),
            peers_moved(segment, reference, shifts),
            diverted=(clear[one, days].any(axis=1) & (not segment.base)) | (left < CLEAR_SHARE_LEFT),
            maybe_diverted=lately | (left < SHARE_LEFT),
            seasonal=is_seasonal(segment, reference),
            earlier_level=is_earlier_level(segment, reference),
            with_network=_with_network(segment, reference) and not (segment.abrupt and calm[first]),
            at_holiday=bool(
                reference.holiday[max(first - WEEK, 0) : first + 2].any() and segment.last - first < 2 * WEEK
            ),
            uneven=bool(shifts.even[one, days[shifted[one, days]]].sum() < shifted[one, days].sum() / 2),
            calm=bool(calm[first] or calm[first : segment.last + 1].sum() >= WEEK),
            compared=bool(reference.witnessed[one, days[-1]] and normal_days >= min(FIRST_DAYS, segment.last - first)),
        )

    segments = find_segments(reference, shifts, shifted & ~unknown, unknown)
    return Levels(shifts, calm, list(map(change, segments)), roughness)


def _robust_sizes(reference: Reference, shifts: Shifts) -> Floats:
    """Where a few hours have pulled a shifted day's size far from that of its median vehicle's hour, the latter."""
    sizes, days = shifts.size.copy(), np.nonzero(shifts.suspect)
    traffic = reference.expected[days] * shifts.hours[days]
    ratios = np.nan_to_num(ratio(reference.actual[days], traffic))
    order = np.argsort(ratios, axis=1)
    passed = np.take_along_axis(traffic, order, axis=1).cumsum(axis=1)
    middle = np.take_along_axis(ratios, order, axis=1)[np.arange(len(order)), (2 * passed < passed[:, -1:]).sum(axis=1)]
    robust, own = np.log(np.maximum(middle, 1e-3)), sizes[days]
    far = (np.abs(robust - own) > SUSPECT_SIZE) & (robust * np.sign(own) > SUSPECT_SIZE) & (robust > FAINTEST)
    sizes[days] = np.where(far, robust, own)
    return sizes


def _known_levels(shifts: Shifts, shifted: Mask) -> Floats:
    """By (detector, day): the factor that fits an even day, or else the median of the three days before."""
    sizes = shifts.size * shifted
    own = shifted & shifts.even & shifts.hours.all(axis=2)
    before = np.lib.stride_tricks.sliding_window_view(np.pad(sizes, ((0, 0), (FEW_DAYS, 0)))[:, :-1], FEW_DAYS, axis=1)
    return np.asarray(np.exp(np.maximum(np.where(own, sizes, median(before, axis=2)[:, :, 0]), FAINTEST)))


def _with_network(segment: Segment, reference: Reference) -> bool:
    level, first, last = np.log(reference.model.normal.network), segment.first, int(segment.days[-1])
    if first < WEEK or last - first < FEW_DAYS:
        return False
    change = np.median(level[max(last - WEEK + 1, first) : last + 1]) - np.median(
        level[max(first - BASE_DAYS, 0) : first]
    )
    return bool(abs(change) > max(NETWORK_MOVED, abs(segment.size) * NETWORK_SHARE))


def _spoilt(values: Floats, readings: Floats, reference: Reference, shifts: Shifts) -> Mask:
    """The shifted days on which most of the error is in readings that are known to be faulty, such as a ceiling's."""
    spoilt, days = np.zeros_like(shifts.suspect), np.nonzero(shifts.suspect[:, reference.window])
    errors = np.nan_to_num(np.abs(values[days].clip(0, LARGEST) - reference.expected_slots[days]))
    spoilt[:, reference.window][days] = (errors * np.isnan(readings[days])).sum(axis=1) > errors.sum(axis=1) / 2
    return spoilt


def _jammed(kind: Kind, shifts: Shifts, others: Mapping[Kind, Reference]) -> Mask:
    """Whether another measure moves in those hours as it would in a jam, or once a jam has gone."""
    jammed = np.zeros_like(shifts.suspect)
    for sign in (-1, 1):
        for other, other_sign in JAM.get((kind, sign), ()):
            if other in others:
                sums = ((one * shifts.hours).sum(axis=2) for one in (others[other].actual, others[other].expected))
                change = other_sign * np.log(np.maximum(ratio(*sums), 1e-3))
                jammed |= (sign * shifts.size > 0) & (change > MOVES_WITH * np.minimum(np.abs(shifts.size), 1))
    return jammed


def _all_day(reference: Reference, shifts: Shifts) -> Mask:
    least = MOVES_WITH * np.abs(np.expm1(shifts.size))[:, :, None] * reference.expected
    showing = (reference.actual - reference.expected) * np.sign(shifts.size)[:, :, None] > least
    return np.asarray((showing & shifts.hours).sum(axis=2) > ALL_DAY * reference.known.sum(axis=2))
