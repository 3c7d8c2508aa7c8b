"""Two detectors that report under each other's ids, as after rewiring.

A pair is doubted if exchanging their expectations, throughout the day or from some hour on, leaves under 0.55 of the
error, and no more than healthy days would. It is replaced, by the other's readings, unless a diversion from one to the
other would explain the readings as well, or it has not yet lasted for most of a day.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pfnc_tasks.core.arrays import Ints, Mask
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.reference.places import transfer_error, within_reach
from pfnc_tasks.recovery.reference.reference import Reference, from_hour
from pfnc_tasks.recovery.rules.claiming import by_day
from pfnc_tasks.recovery.verdict.claims import Claim

# Tuned on faults and diversions planted in the counts of Münster and Orange County.
UNUSUAL, EXPLAINED = 1.4, 2.0  # times the usual misfit
SHARE_LEFT = 0.55
SUSPECT, PROVEN = 1.1, 0.95  # the error after the exchange, over that after a diversion
SHORTEST_DAYS = 1 / 2  # among all pairs of detectors, some fit for fewer hours by chance


def find(evidence: Evidence) -> Iterator[Claim]:
    # Speeds alone cannot tell a swap from a jam that has moved.
    if not evidence.leads or (reference := evidence.reference) is None:
        return
    hours, proven, partner = _swaps(evidence, reference)
    for one in evidence.measures_led:
        for claim in by_day(one, reference, reference.in_window(hours), Reason.SWAPPED, proven):
            other = partner[claim.detector, claim.cells[0] // one.readings.shape[2] + reference.window.start]
            yield replace(claim, repaired=one.readings[other].take(claim.cells))


def _swaps(evidence: Evidence, reference: Reference) -> tuple[Mask, Mask, Ints]:
    """The swapped hours, and by (detector, day) whether that is proven and with which detector."""
    odd = (reference.misfit > UNUSUAL * reference.tolerance) & (reference.actual.sum(axis=2) > 0)
    hours, proven, partner = np.zeros_like(reference.known), np.zeros_like(odd), np.zeros(odd.shape, dtype=np.int64)
    running: dict[tuple[int, ...], tuple[float, float]] = {}  # by pair and day: the two errors so far
    for day in range(odd.shape[1])[reference.window]:
        for one in map(int, np.flatnonzero(odd[:, day])):
            others = np.flatnonzero(odd[:, day] & within_reach(evidence.axes, one, len(odd)) & ~hours[:, day, -1])
            if hours[one, day, -1] or (found := _partner(reference, day, one, others)) is None:
                continue
            other, start, exchanged, diverted = found
            pair = [min(one, other), max(one, other)]
            if (earlier := running.get((*pair, day - 1))) is not None:
                start, exchanged, diverted = 0, exchanged + earlier[0], diverted + earlier[1]
            running[*pair, day] = exchanged, diverted
            if exchanged < SUSPECT * diverted:
                hours[pair, day, start:] = True
                lasted = earlier is not None and hours[one, day - 1].mean() > 1 / 2
                proven[pair, day] = exchanged < PROVEN * diverted and (
                    lasted or start < SHORTEST_DAYS * hours.shape[2] / 2
                )
                partner[pair, day] = pair[::-1]
    return hours, proven, partner


def _partner(reference: Reference, day: int, one: int, others: Ints) -> tuple[int, int, float, float] | None:
    """The best partner and first hour, with the errors that an exchange and a diversion leave."""
    if not len(others):
        return None
    both = reference.known[one, day] & reference.known[others, day]
    own, due, theirs, their_due = (
        values[rows, day] * both for rows in (one, others) for values in (reference.actual, reference.expected)
    )
    before = from_hour(np.abs(own - due)), from_hour(np.abs(theirs - their_due))
    after = from_hour(np.abs(theirs - due)), from_hour(np.abs(own - their_due))
    usual = (
        reference.tolerance[one, day] * from_hour(due),
        reference.tolerance[others, day][:, None] * from_hour(their_due),
    )
    fits = (from_hour(both) >= SHORTEST_DAYS * both.shape[1]) & (
        after[0] + after[1] < SHARE_LEFT * (before[0] + before[1])
    )
    fits &= (after[0] < EXPLAINED * usual[0]) & (after[1] < EXPLAINED * usual[1])
    if not fits.any():
        return None
    best, start = np.unravel_index(
        np.argmax(np.where(fits, before[0] + before[1] - after[0] - after[1], 0)), fits.shape
    )
    first, second = (own[best, start:], due[best, start:]), (theirs[best, start:], their_due[best, start:])
    diverted = transfer_error(*first, *second) if first[0].sum() < first[1].sum() else transfer_error(*second, *first)
    return int(others[best]), int(start), float(after[0][best, start] + after[1][best, start]), diverted
