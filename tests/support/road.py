"""A small healthy road, on which tests plant faults and events."""

from datetime import date, timedelta

import numpy as np

from pfnc_tasks.core.hours import hourly_means
from pfnc_tasks.core.kinds import bounds_of
from pfnc_tasks.recovery import Measure
from pfnc_tasks.recovery.recover import recover_together
from pfnc_tasks.recovery.rounds import judge
from pfnc_tasks.recovery.types import Axes, History

SLOTS = 96
MARKS = ("trusted", "event", "confirmed")
LAST_DAY = date(2024, 6, 28)


def hours(start, end, slots=SLOTS):
    return slice(int(start * slots / 24), int(end * slots / 24))


def demand(days, slots=SLOTS):
    """(day, slot), about 1 at the peak. The window begins on a Wednesday."""
    hour = np.arange(slots) * 24 / slots

    def peak(at, width):
        return np.exp(-(((hour - at) / width) ** 2))

    weekday = 0.04 + 0.75 * peak(8, 1.6) + 0.5 * peak(13, 4.5) + 0.65 * peak(17.5, 2)
    weekend = 0.05 + 0.55 * peak(14, 4.5)
    return np.where(np.isin(np.arange(days) % 7, (3, 4))[:, None], weekend, weekday)


def road(detectors=10, days=12, slots=SLOTS, seed=0):
    """The readings of each kind, by (detector, day, slot)."""
    rng = np.random.default_rng(seed)
    load = demand(days, slots) * rng.normal(1, 0.04, (days, 1)) * rng.normal(1, 0.03, (days, slots))
    count = rng.poisson(rng.uniform(400, 900, (detectors, 1, 1)) * load).astype(float)
    speed = (rng.uniform(95, 110, (detectors, 1, 1)) - 12 * load + rng.normal(0, 1.5, count.shape)).round(1)
    occupancy = (1.5 * count / speed * rng.normal(1, 0.03, count.shape)).round(2)
    return {"count": count, "speed": speed, "occupancy": occupancy}


def car_parks(days=21, seed=0):
    """Parked cars by half hours of the daytime."""
    rng = np.random.default_rng(seed)
    shape = np.sin(np.linspace(0.3, 2.4, 18)) * rng.normal(1, 0.05, (8, days, 1))
    return (rng.uniform(200, 900, (8, 1, 1)) * shape + rng.normal(0, 4, shape.shape)).round()


def slow_down(readings, where, share):
    """A jam: the same vehicles, at a share of their speed."""
    readings["speed"][where] *= share
    readings["occupancy"][where] /= share


def measures(**readings):
    return [Measure(values, kind, bounds_of(kind)) for kind, values in readings.items()]


def judged(**readings):
    """The verdict for each kind."""
    return dict(zip(readings, judge(measures(**readings)).verdicts, strict=True))


def recovered(**readings):
    """The recovery of each kind. Unlike the verdict, it has the events that only the score shows."""
    return dict(zip(readings, recover_together(measures(**readings)), strict=True))


def with_history(window=14, later=0, locations=None, sites=None, holidays=(), **given):
    """The measures and axes of a window that ends on `LAST_DAY`, with history before it and so many `later` days.

    `holidays` are negative indices of days. `given` has the readings by kind, and any of the `MARKS` by cell.
    """
    marks = {name: given.pop(name) for name in MARKS if name in given}
    stop = next(iter(given.values())).shape[1] - later
    days = slice(max(stop - window, 0), stop)

    def history(values, part):
        return History(hourly_means(values[:, part]), **{name: one[:, part].all(axis=2) for name, one in marks.items()})

    found = [
        Measure(
            *(values[:, days].copy(), kind, bounds_of(kind)),
            history=history(values, slice(days.start)),
            later=history(values, slice(stop, None)) if later else None,
            **{name: one[:, days] for name, one in marks.items()},
        )
        for kind, values in given.items()
    ]
    dates = [LAST_DAY - timedelta(back) for back in range(stop - days.start)][::-1]
    holidays = frozenset(LAST_DAY + timedelta(day + 1) for day in holidays)
    return found, Axes(dates, locations=locations, sites=sites and np.array(sites), holidays=holidays)


def judged_at_night(**given):
    """The verdict for each kind, from `with_history`."""
    found, axes = with_history(**given)
    return dict(zip((one.kind for one in found), judge(found, axes).verdicts, strict=True))


def night(**given):
    """The recovery of each kind, from `with_history`."""
    found, axes = with_history(**given)
    return dict(zip((one.kind for one in found), recover_together(found, axes), strict=True))


def only(verdict, where, reason, share=0.9):
    """Whether most of `where` has this reason, and next to nothing else is faulty."""
    elsewhere = verdict.faulty.copy()
    elsewhere[where] = False
    return np.mean(verdict.codes[where] == reason) >= share and elsewhere.mean() < 0.001
