"""Which other detectors can bear witness for one, by their locations, and how well a pair's traffic adds up."""

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.recovery.types import Axes

FARTHEST_KM = 10.0  # by judgement: beyond any detour, and any cabinet
KM_PER_DEGREE = 111.2


def within_reach(axes: Axes, detector: int, detectors: int) -> Mask:
    """Every other detector, less those whose coordinates show them to be far away."""
    near = np.arange(detectors) != detector
    if (places := axes.locations) is not None:
        north = places.latitude - places.latitude[detector]
        east = (places.longitude - places.longitude[detector]) * np.cos(np.radians(places.latitude[detector]))
        near &= ~(KM_PER_DEGREE * np.hypot(north, east) > FARTHEST_KM)
    return np.asarray(near)


def nearest_on_route(axes: Axes, detector: int, eligible: Mask) -> Ints:
    """The eligible detectors just before and just after this one on its road, as far as there are any."""
    if (places := axes.locations) is None or places.route[detector] < 0:
        return np.zeros(0, dtype=np.int64)
    ahead = np.where(
        eligible & (places.route == places.route[detector]), places.position - places.position[detector], 0
    )
    sides = (np.where(side * ahead > 0, np.abs(ahead), np.inf) for side in (-1, 1))
    return np.array([distance.argmin() for distance in sides if np.isfinite(distance.min())], dtype=np.int64)


def transfer_error(losing: Floats, lost_from: Floats, gaining: Floats, gained_on: Floats) -> float:
    """The absolute error that is left if a fixed share of one detector's expected traffic passes another instead."""
    share = ((lost_from - losing).sum() + (gaining - gained_on).sum()) / (2 * lost_from.sum() + 1e-9)
    return float(np.abs(losing - (1 - share) * lost_from).sum() + np.abs(gaining - gained_on - share * lost_from).sum())
