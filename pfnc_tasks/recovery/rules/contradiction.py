"""A reading that says the opposite of the detector's other measures about whether there was traffic.

- Speed is claimed if it is zero while vehicles are counted.
- Occupancy is claimed if it is zero while many vehicles are counted, and speed is not zero.
- The count is claimed if it is zero under moving traffic, or shows many vehicles while both others are zero.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.rules.claiming import by_detector
from pfnc_tasks.recovery.stats.scale import medians, resolutions
from pfnc_tasks.recovery.verdict.claims import Claim, Fact

BEYOND_ROUNDING = 10.0  # times a measure's resolution: so much cannot have been rounded to zero


def find(evidence: Evidence) -> Iterator[Claim]:
    road = evidence.road
    if not road or evidence.kind != next(iter(road)):  # the first finds those of all three
        return
    rows = np.any([(one.readings == 0).any(axis=(1, 2)) for one in road.values()], axis=0)
    if not rows.any():  # only a detector that reads zero at some time can contradict itself
        return
    for kind, found in _contradicted({kind: one.readings[rows] for kind, one in road.items()}).items():
        if kind in road:
            cells = np.zeros(evidence.readings.shape, dtype=bool)
            cells[rows] = found
            yield from by_detector(road[kind], cells, Reason.INCONSISTENT, Fact.PROVEN)


def _contradicted(readings: dict[Kind, Floats]) -> dict[Kind, Mask]:
    absent = np.full(next(iter(readings.values())).shape, np.nan, dtype=np.float32)
    count, speed, occupancy = (readings.get(kind, absent) for kind in ("count", "speed", "occupancy"))
    if "count" not in readings:
        return {"speed": (speed == 0) & (occupancy > 0)}
    found: dict[Kind, Mask] = {"speed": (speed == 0) & (count > 0) & (occupancy != 0)}
    if "occupancy" in readings:
        per_vehicle = medians(occupancy / np.where(count > 0, count, np.nan))
        clear = BEYOND_ROUNDING * np.maximum(resolutions(occupancy), per_vehicle * resolutions(count))
        many, covered = count * per_vehicle > clear, occupancy > clear
        found["occupancy"] = (occupancy == 0) & many & (speed != 0)
        found["count"] = ((count == 0) & covered & (speed > 0)) | ((occupancy == 0) & many & (speed == 0))
        found["speed"] |= (speed == 0) & (count > 0) & ~many
    return found
