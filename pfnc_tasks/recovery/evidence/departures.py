"""Readings that are far from the usual for their detector, weekday and time."""

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.recovery.reference.fit import LowRankFit
from pfnc_tasks.recovery.reference.usual import FEWEST_DAYS, from_other_days, nearest_ordinary
from pfnc_tasks.recovery.stats.spread import by_detector, by_level, fit_spread

FLOOR = 0.01  # the least standard deviation, of the detector's high reading
WIDEST_SPEED = 0.09  # of the usual speed, so that a deep jam stands out even where jams come and go
UNUSUAL = 2.0  # standard deviations
SMALLEST_SHARE = 0.15  # of the usual reading


def find_directions(fit: LowRankFit, faulty: Mask) -> Ints:
    """1 well above the usual, -1 well below it, else 0. The usual is learnt without the cells that may be `faulty`."""
    shape, (usual, errors) = faulty.shape, _usual(fit, fit.cleaned(faulty))
    groupings = [by_detector(shape), by_level(usual)]
    spread = np.maximum(fit_spread(errors, fit.known & ~faulty, groupings, FLOOR), fit.noise(usual))
    if fit.kind == "speed":
        spread = np.minimum(spread, WIDEST_SPEED * np.abs(usual) + FLOOR)
    excess = (fit.readings - usual) * fit.known
    far = np.abs(excess) > np.maximum(UNUSUAL * spread, SMALLEST_SHARE * np.abs(usual))
    return np.asarray(np.sign(excess).astype(np.int8) * far)


def _usual(fit: LowRankFit, cleaned: Floats) -> tuple[Floats, Floats]:
    """The ordinary value that is nearest to each reading, and errors that show how much ordinary readings vary."""
    days = cleaned.shape[1]
    if days < FEWEST_DAYS:
        usual = fit.low_rank
        if fit.kind == "speed":  # a road is free for most of any day
            usual = np.broadcast_to(np.median(cleaned, axis=(1, 2), keepdims=True), cleaned.shape)
        return usual, cleaned - usual
    blend = from_other_days(cleaned)
    return nearest_ordinary(fit.readings, cleaned, blend), cleaned - blend
