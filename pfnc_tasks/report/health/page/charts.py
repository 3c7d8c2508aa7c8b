"""Series of readings, reduced to the few bytes that the page draws."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints

HIGHEST, NO_VALUE = 250, 255
"""The bytes for the top of a chart, and for a point that is not drawn."""
MARKS = {"faulty": 1, "above": 2, "below": 4}
"""The bits that say that some of a point's readings were faulty or doubted, or are off the scale."""
LAYERS = ("mean", "lowest", "highest", "expected", "faulty")

_HEADROOM = 2.5  # a reading above so many times the highest expected is off the scale, lest it flatten the rest
_USUAL = 0.95  # the quantile of the readings that stands for the highest expected, where nothing was expected


@dataclass(frozen=True)
class Charts:
    """Several, of the same days."""

    first: date
    days: int
    limits: Floats
    """By (chart, lowest or highest): the ends of the axis."""
    points: Ints
    """By (chart, layer, point). The layers are the readings, what was expected, and `MARKS`."""
    extremes: Floats
    """By (chart, day, lowest or highest): the readings that are farthest off the scale, or zero."""

    @staticmethod
    def of(first: date, series: Floats) -> "Charts":
        """`series` is by (chart, one of `LAYERS`, day, point of the day)."""
        charts, layers, days, count = series.shape
        mean, lowest, highest, expected, faulty = series.reshape(charts, layers, days * count).swapaxes(0, 1)
        top = np.fmax.reduce(expected, axis=1, initial=0)
        top = np.where(np.isnan(expected).all(axis=1), _usual(highest), top)[:, None]
        bottom = np.fmin.reduce(np.fmin(expected, np.where(faulty > 0, np.nan, lowest)), axis=1, initial=0)[:, None]
        above, below = (highest > _HEADROOM * top) & (top > 0), lowest < bottom
        drawn = np.where(above | below, np.nan, mean)
        top = np.fmax(top, np.fmax.reduce(drawn, axis=1, initial=0)[:, None])
        top = np.where(top > bottom, top, bottom + 1)
        scaled = np.rint(HIGHEST * (np.stack([drawn, expected]) - bottom) / (top - bottom))
        marks = MARKS["faulty"] * (faulty > 0) + MARKS["above"] * above + MARKS["below"] * below
        points = np.stack([*np.nan_to_num(scaled.clip(0, HIGHEST), nan=NO_VALUE), marks], axis=1)
        extremes = [
            np.where(below, lowest, 0).reshape(charts, days, count).min(axis=2),
            np.where(above, highest, 0).reshape(charts, days, count).max(axis=2),
        ]
        return Charts(first, days, np.hstack([bottom, top]), points.astype(np.uint8), np.stack(extremes, axis=2))


def _usual(readings: Floats) -> Floats:
    """By chart. `np.nanquantile` would loop over the charts."""
    places = np.ceil(_USUAL * (np.count_nonzero(~np.isnan(readings), axis=1) - 1)).astype(int).clip(0)
    return np.asarray(np.nan_to_num(np.sort(readings, axis=1)[np.arange(len(readings)), places]))
