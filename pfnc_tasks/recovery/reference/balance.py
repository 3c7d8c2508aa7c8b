"""What a detector's measures say of one another. Count, speed and occupancy describe the same vehicles."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import HOURS
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.recovery.stats.scale import high_readings, medians
from pfnc_tasks.recovery.stats.spread import by_detector, by_level, fit_spread
from pfnc_tasks.recovery.stats.windows import moving

Links = Mapping[tuple[Kind, int], tuple[tuple[Kind, int], ...]]

JAM: Links = {
    ("speed", -1): (("occupancy", 1), ("count", -1)),
    ("speed", 1): (("occupancy", -1),),
    ("occupancy", 1): (("speed", -1),),
    ("occupancy", -1): (("speed", 1),),
    ("count", -1): (("speed", -1), ("occupancy", 1)),
}
"""For a measure and the direction in which it moves, the others' moves that show a jam, or a jam's absence."""
PLATOON: Links = {
    ("count", -1): (("occupancy", -1),),
    ("count", 1): (("occupancy", 1),),
    ("occupancy", -1): (("count", -1),),
    ("occupancy", 1): (("count", 1),),
}
"""Those that show a lull or a platoon. For hours on end they prove nothing: a lost lane lowers count and occupancy."""

SKEW_MINUTES, CRAWL_MINUTES, LAG_MINUTES = 5, 10, 15  # by which measures may be out of step; longer in a jam
BUSY = 0.2  # of the detector's high count
SLOW = 0.7  # of its high speed and occupancy
CRAWL = 0.4  # of its high speed: traffic stops and starts, and the balance fails
FLOOR = 0.01  # the least standard deviation of the excess
BREACH = np.log(1.5)  # a breach is beyond both of these
BREACH_SIGMAS = 4.0


def corroborated(kind: Kind, direction: Ints, directions: Mapping[Kind, Ints], links: Links) -> Mask:
    """Where a departure of this `direction` comes with one of another measure that traffic would cause too."""
    found = np.zeros(direction.shape, dtype=bool)
    for sign in (-1, 1):
        for other, other_sign in links.get((kind, sign), ()):
            if other in directions:
                found |= (direction == sign) & within_minutes(directions[other] == other_sign, SKEW_MINUTES)
    return found


def within_minutes(cells: Mask, minutes: int) -> Mask:
    """Within so many minutes of the cells. Feeds often smooth their speeds, which then lag."""
    reach = cells.shape[2] * minutes // (HOURS * 60)
    return moving(np.maximum, cells.reshape(len(cells), -1), reach).reshape(cells.shape)


@dataclass(frozen=True)
class Balance:
    """Count is proportional to speed times occupancy, by a factor of the detector's own."""

    excess: Floats
    """The logarithm of the count over what the other two imply. NaN unless all three are above zero."""
    breached: Mask
    crawling: Mask
    flowing: Mask
    """Busy, but not jammed: where it holds best."""

    @classmethod
    def of(cls, count: Floats, speed: Floats, occupancy: Floats) -> "Balance":
        moving = (count > 0) & (speed > 0) & (occupancy > 0)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            excess = np.where(moving, np.log(count) - np.log(speed) - np.log(occupancy), np.nan)
            level = np.nan_to_num(count / high_readings(count))
        excess = (excess - medians(excess)).astype(np.float32)
        spread = fit_spread(excess, moving, [by_detector(count.shape), by_level(level)], FLOOR)
        fast = high_readings(speed)
        jammed = within_minutes((speed < SLOW * fast) & (occupancy > SLOW * high_readings(occupancy)), LAG_MINUTES)
        breached = np.abs(excess) > np.maximum(BREACH, BREACH_SIGMAS * spread)
        return cls(
            excess,
            breached,
            within_minutes(speed < CRAWL * fast, CRAWL_MINUTES),
            (level > BUSY) & ~jammed,
        )

    def surplus(self, kind: Kind) -> Floats:
        """The logarithm of this measure over what the other two imply."""
        return self.excess if kind == "count" else -self.excess
