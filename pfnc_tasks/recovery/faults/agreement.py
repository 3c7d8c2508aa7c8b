"""What a detector's measures say of one another. Count, speed and occupancy describe the same vehicles."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.recovery.stats.scale import high_readings, medians, resolutions
from pfnc_tasks.recovery.stats.spread import by_detector, fit_spread, graded

Links = Mapping[tuple[Kind, int], tuple[tuple[Kind, int], ...]]

JAM: Links = {
    ("speed", -1): (("occupancy", 1), ("count", -1)),
    ("speed", 1): (("occupancy", -1),),
    ("occupancy", 1): (("speed", -1),),
    ("occupancy", -1): (("speed", 1),),
    ("count", -1): (("speed", -1), ("occupancy", 1)),
}
"""For a measure and the way it moves, the moves of others that show a jam, or that the usual jam did not come."""
BRIEF: Links = {
    ("count", -1): (("occupancy", -1),),
    ("count", 1): (("occupancy", 1),),
    ("occupancy", -1): (("count", -1),),
    ("occupancy", 1): (("count", 1),),
}
"""Those that show a lull or a platoon. For hours on end they prove nothing: a lost lane lowers count and occupancy."""

CLEARLY = 10.0  # times the smallest step of a measure: what rounding cannot take to zero
BUSY = 0.2  # of the detector's high count
SLOW = 0.7  # of its high speed and occupancy
CRAWL = 0.4  # of its high speed: traffic stops and starts, and the balance fails
BREACH = np.log(1.5)
BREACH_SIGMAS = 4.0


def borne_out(kind: Kind, way: Ints, ways: Mapping[Kind, Ints], links: Links) -> Mask:
    """Where a departure of this `way` comes with one of another measure that traffic would cause too."""
    found = np.zeros(way.shape, dtype=bool)
    for sign in (-1, 1):
        for other, other_sign in links.get((kind, sign), ()):
            if other in ways:
                found |= (way == sign) & about_then(ways[other] == other_sign, minutes=5)
    return found


def about_then(cells: Mask, minutes: int) -> Mask:
    """Within so many minutes of the cells. Feeds often smooth their speeds, which then lag."""
    reach = 2 * (cells.shape[2] * minutes // (24 * 60)) + 1
    return np.asarray(ndimage.maximum_filter1d(cells.reshape(len(cells), -1), reach)).reshape(cells.shape)


def standstill(readings: Mapping[Kind, Floats]) -> Mask | None:
    """Where vehicles cover the detector for longer than in its usual peak, and do not move."""
    if "occupancy" not in readings:
        return None
    occupancy = readings["occupancy"]
    still: Mask = occupancy >= high_readings(occupancy)
    if "count" in readings:
        still &= ~(readings["count"] > BUSY * high_readings(readings["count"]))
    if "speed" in readings:
        still &= ~(readings["speed"] > BUSY * high_readings(readings["speed"]))
    return still


def false_zeros(readings: Mapping[Kind, Floats]) -> dict[Kind, Mask]:
    """For each measure, the readings that say the opposite of the others about whether there was traffic."""
    if len(readings) < 2:
        return {}
    absent = np.full(next(iter(readings.values())).shape, np.nan, dtype=np.float32)
    count, speed, occupancy = (readings.get(kind, absent) for kind in ("count", "speed", "occupancy"))
    if "count" not in readings:
        return {"speed": (speed == 0) & (occupancy > 0)}
    found: dict[Kind, Mask] = {"speed": (speed == 0) & (count > 0) & (occupancy != 0)}
    if "occupancy" in readings:
        each = medians(occupancy / np.where(count > 0, count, np.nan))  # one vehicle's occupancy
        clear = CLEARLY * np.maximum(resolutions(occupancy), each * resolutions(count))
        many, covered = count * each > clear, occupancy > clear
        found["occupancy"] = (occupancy == 0) & many & (speed != 0)
        found["count"] = ((count == 0) & covered & (speed > 0)) | ((occupancy == 0) & many & (speed == 0))
        found["speed"] |= (speed == 0) & (count > 0) & ~many
    return found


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
        spread = fit_spread(excess, moving, [by_detector(count.shape), graded(level, 0.02, 1.5)], floor=0.01)
        jammed = about_then(
            (speed < SLOW * high_readings(speed)) & (occupancy > SLOW * high_readings(occupancy)), minutes=15
        )
        breached = np.abs(excess) > np.maximum(BREACH, BREACH_SIGMAS * spread)
        return cls(
            excess, breached, about_then(speed < CRAWL * high_readings(speed), minutes=10), (level > BUSY) & ~jammed
        )

    def surplus(self, kind: Kind) -> Floats:
        """The logarithm of this measure over what the other two imply."""
        return self.excess if kind == "count" else -self.excess

    def culprit(self, kind: Kind, ways: Mapping[Kind, Ints]) -> Mask:
        """Where this measure's departure breaches the balance for half an hour, while the others stay as usual."""
        others = about_then(np.any([way != 0 for other, way in ways.items() if other != kind], axis=0), minutes=15)
        blamed = self.breached & self.flowing & (ways[kind] * self.surplus(kind) > 0) & ~others
        half_an_hour = np.ones((1, max(2, blamed.shape[2] // 48)), dtype=bool)
        return np.asarray(ndimage.binary_opening(blamed.reshape(len(blamed), -1), half_an_hour)).reshape(blamed.shape)
