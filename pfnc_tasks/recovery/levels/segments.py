"""Join shifted days into segments, each with a start, a size and a strength. A new step starts a new segment.

Segments nest: a detector that fell a year ago and again yesterday is in two, and its level is the sum of their sizes.
A step back to the level of an outer segment ends the inner ones. A level that has stood for under a week is not kept
apart from the next, so a lane that fades for three days and then fails is one segment.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import WEEK
from pfnc_tasks.core.runs import ages
from pfnc_tasks.recovery.levels.shifts import LEANING_SIGMAS, PROVEN_SIGMAS, SUSPECT_SIGMAS, Shifts
from pfnc_tasks.recovery.reference.reference import Reference

# Chosen by judgement.
NEW_STEP = 0.25  # the least, and more where the level is far from normal or the detector is restless
DEEPEST = float(np.log(0.05))  # all levels below this are one
FEW_DAYS = 3  # whose median is a level. A segment that has had so many goes on through a silence.
ABRUPT_SHARE = 0.6  # of its size, that a segment must gain within its first week
SOUND_SHARE = 0.1  # of its size: a gradual one began after the last day that showed less


@dataclass(frozen=True)
class Segment:
    """Days are counted as in the reference. Arrays are by those of its days that are in the window."""

    detector: int
    first: int
    """Negative if it began before the span's year."""
    days: Ints
    hours: Mask
    """By (day, hour)."""
    sizes: Floats
    """Its own step."""
    base: float
    """The level from which it stepped, relative to the normal."""
    proven: Mask
    sigmas: float
    abrupt: bool
    """It came at once, or it ended at once."""
    last: int
    """The last day on which it was seen, which may lie after the window."""
    peak: float
    """Its size over its whole course."""
    returned: bool
    """Later days show the detector back at the level from which it had stepped."""
    has_onset: bool = True
    """False if no day before it is known."""
    shortfall: bool = False
    """Whether it was measured against the rest of the site, and not against the detector's own expectation."""

    @property
    def size(self) -> float:
        return float(np.median(self.sizes[-WEEK:]))


@dataclass
class _Step:
    first: int
    base: float
    seen: list[int] = field(default_factory=list)
    levels: list[float] = field(default_factory=list)
    proofs: int = 0
    ended: int | None = None
    record: list[tuple[int, bool, float, bool]] = field(default_factory=list)
    """For each day: its number, whether this is the innermost step, its level, and whether it is proven."""

    @property
    def stays_proven(self) -> bool:
        """A fall that was proven twice need not be again on every noisy day."""
        return self.proofs > 1 and self.level < self.base

    @property
    def level(self) -> float:
        latest = sorted(self.levels[-FEW_DAYS:])
        return (latest[len(latest) // 2] + latest[(len(latest) - 1) // 2]) / 2


def find_segments(reference: Reference, shifts: Shifts, shifted: Mask, unknown: Mask) -> list[Segment]:
    """Those that reach into the window. The days that are `unknown` neither show a segment nor end one."""
    window = reference.window
    leaning = np.abs(shifts.sigmas) > LEANING_SIGMAS / 2
    age = ages(shifted, unknown | leaning)[:, window.start]
    segments = list(_shortfalls(reference))
    for detector in map(int, np.flatnonzero(shifted[:, window].any(axis=1) | (age > 0))):
        steps = _steps(
            shifts, detector, shifted[detector], unknown[detector], window.start - int(age[detector]), window.stop
        )
        segments += [
            _segment(one, shifts, detector, unknown[detector], window)
            for one in steps
            if any(window.start <= day < window.stop for day, *_ in one.record)
        ]
    return segments


def _steps(shifts: Shifts, detector: int, shifted: Mask, unknown: Mask, start: int, stop: int) -> list[_Step]:
    """Those that begin from `start` on. After `stop`, they are followed until they have ended."""
    sizes, sigmas = np.maximum(shifts.size[detector], DEEPEST).tolist(), shifts.sigmas[detector].tolist()
    nested: list[_Step] = []
    steps: dict[int, _Step] = {}
    for day in range(start, len(sizes)):
        if day >= stop + WEEK and not nested:
            break
        if shifted[day]:
            spread = abs(float(shifts.size[detector, day]) / (sigmas[day] or np.inf))
            inner = _step_to(nested, day, sizes[day], max(NEW_STEP, SUSPECT_SIGMAS * spread))
            inner.seen.append(day)
            inner.levels.append(sizes[day])
            inner.proofs += bool(shifts.proven[detector, day])
            steps[id(inner)] = inner
            for step in nested:
                level = (sizes[day] + step.level) / 2 if step is inner else step.level
                proven = step.stays_proven or (step is inner and bool(shifts.proven[detector, day]))
                step.record.append((day, step is inner, level, proven))
        elif unknown[day]:
            for step in nested:
                if len(step.seen) >= FEW_DAYS:
                    step.record.append((day, False, step.level, step.stays_proven))
        elif nested and sigmas[day] * np.sign(nested[-1].level) < LEANING_SIGMAS / 2:
            for step in nested:
                step.ended = day
            nested.clear()
    return list(steps.values())


def _step_to(nested: list[_Step], day: int, level: float, least: float) -> _Step:
    """Change `nested`, the open steps from the outermost in, so that it ends with the one that has this level."""
    for depth in reversed(range(len(nested))):
        if abs(level - nested[depth].level) < least * max(1, abs(level)):
            for step in nested[depth + 1 :]:
                step.ended = day
            del nested[depth + 1 :]
            return nested[-1]
    while nested:
        last = nested[-1]
        share, stood = (level - last.base) / (last.level - last.base or 1e-9), day - last.first >= WEEK
        if share > 0 and not (share > 1 and stood):
            last.levels.clear()
            return last
        if stood and (share > 1 or last.level > last.base):  # a fall that is more than made good has simply ended
            break
        nested.pop()
    nested.append(_Step(day, nested[-1].level if nested else 0.0))
    return nested[-1]


def _segment(step: _Step, shifts: Shifts, detector: int, unknown: Mask, window: slice) -> Segment:
    sizes = np.maximum(shifts.size[detector], DEEPEST)
    peak = float(np.median(sizes[step.seen])) - step.base
    shares = np.where(unknown, np.nan, (sizes - step.base) / (step.level - step.base or 1e-9))
    first, abrupt = _onset(shares, step)
    after = shares[step.ended or len(shares) :]
    after = after[np.isfinite(after)][:FEW_DAYS]
    has_onset = bool(np.isfinite(shares[:first]).any())
    returned = has_onset and len(after) == FEW_DAYS and abs(np.median(after)) < 1 - ABRUPT_SHARE
    record = step.record
    if returned and step.stays_proven:  # hindsight shows its first days, which were too slight to tell at the time
        abrupt |= shares[step.seen[-1]] - after[0] > ABRUPT_SHARE and (step.ended or 0) - step.seen[-1] <= FEW_DAYS
        leaning = (shares > 2 * SOUND_SHARE) & (np.abs(shifts.sigmas[detector]) > LEANING_SIGMAS)
        while first > 0 and leaning[first - 1]:
            first -= 1
        recorded = {day for day, *_ in record}
        fainter = [day for day in range(first, step.seen[-1]) if leaning[day] and day not in recorded]
        record = sorted([*record, *((day, True, float(sizes[day]), True) for day in fainter)])
    inside = (one for one in record if window.start <= one[0] < window.stop)
    days, inner, levels, proven = map(np.array, zip(*inside, strict=True))
    hours = shifts.hours[detector, days] | ~inner[:, None]
    sigmas = float(np.median(shifts.sigmas[detector, step.seen[-WEEK:]]))
    proven |= step.stays_proven
    proven &= abs(sigmas) > (SUSPECT_SIGMAS + PROVEN_SIGMAS) / 2 or shifts.proven[detector, days]
    return Segment(
        *(detector, first, days, hours, levels - step.base, step.base, proven, sigmas),
        *(bool(abrupt), step.seen[-1], peak, bool(returned), has_onset),
    )


def _onset(shares: Floats, step: _Step) -> tuple[int, bool]:
    """Its first day, and whether it came at once. `shares` has each day's level as a share of the step."""
    first, earlier = step.first, np.flatnonzero(np.isfinite(shares[: step.first]))
    while len(earlier) and shares[earlier[-1]] > ABRUPT_SHARE:  # it began before it could be told from noise
        first, earlier = int(earlier[-1]), earlier[:-1]
    if not len(earlier) or first - earlier[-1] > 2 * WEEK:
        return first, False
    first_week = shares[first : min(first + WEEK, step.seen[-1] + 1)]
    after = np.median(first_week[np.isfinite(first_week)][-FEW_DAYS:])
    if max(after, first_week[0]) - min(np.median(shares[earlier[-FEW_DAYS:]]), shares[earlier[-1]]) > ABRUPT_SHARE:
        return first, True
    sound = earlier[shares[earlier] < SOUND_SHARE]
    return int(sound[-1]) + 1 if len(sound) else first, False


def _shortfalls(reference: Reference) -> Iterator[Segment]:
    window = reference.window
    for one in reference.years.sites.shortfalls:
        own = one.days - reference.span.year.start
        if (inside := (own >= window.start) & (own < window.stop)).any():
            hours = np.ones((inside.sum(), reference.known.shape[2]), dtype=bool)
            proven = np.full(inside.sum(), len(own) > 1 or one.sigmas > 2 * PROVEN_SIGMAS)
            yield Segment(
                *(one.detector, int(own[0]), own[inside], hours, one.sizes[inside], 0, proven, -one.sigmas),
                *(one.abrupt, int(own[-1]), float(np.median(one.sizes))),
                returned=False,
                shortfall=True,
            )
