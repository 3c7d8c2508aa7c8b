"""Days on which a series reports less often than on its others. Arrays are (series, day, slot)."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.config.durations import milliseconds
from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.ingest.grid.slots import Mark
from pfnc_tasks.window.series import Series
from pfnc_tasks.window.usual import usual_values


def lengthen_readings(
    counts: Floats, covered: Floats, marks: Ints, series: Series, exists: Mask, dates: Sequence[date], method: Method
) -> None:
    """Let each count cover its whole step, if the day's counts are larger to match. If not, rows were lost.

    `exists` is by (day, slot), and false where the clocks skipped the slot.
    """
    interval, slow = milliseconds(method.interval), ~np.isnan(series.long_steps) & ~series.coarse[:, None]
    for one in np.flatnonzero(slow.any(axis=1)):
        rates = counts[one] / np.maximum(covered[one], 1e-9)
        usual = usual_values(np.where(slow[one, :, None], np.nan, rates)[None], dates)[0]
        for day in np.flatnonzero(slow[one]):
            step, both = float(series.long_steps[one, day]), ~np.isnan(rates[day] + usual[day])
            factor = step * series.parts[one, day] / interval
            if rates[day, both].sum() > np.sqrt(factor) * usual[day, both].sum():
                covered[one, day] = np.minimum(covered[one, day] * factor, 1)
                order = slice(None, None, -1 if method.source.stamps == "end" else 1)
                views = (array[order] for array in (counts[one, day], covered[one, day], marks[one, day], exists[day]))
                _share(round(step / interval), *views)


def _share(slots: int, counts: Floats, covered: Floats, marks: Ints, exists: Mask) -> None:
    """Each count, evenly between its own slot and the empty ones that follow, up to `slots` in all."""
    given = np.flatnonzero(~np.isnan(counts))
    for first, following in zip(given, [*given[1:], len(counts)], strict=True):
        own = first + np.flatnonzero(exists[first : min(first + slots, following)])
        if len(own) > 1:
            counts[own], covered[own], marks[own] = counts[first] / len(own), 1, Mark.SHARED
