"""A trace with one cell for each day, to draw months at a time."""

from collections.abc import Sequence

import numpy as np

from pfnc_tasks.core.reasons import Reason, Status
from pfnc_tasks.report.charts.trace import Trace
from pfnc_tasks.warehouse.schema import CELL

_MARKED_SHARE = 0.1  # of a day's slots, from which their fault marks the day. Fewer hardly move its total.


def daily_trace(days: Sequence[Trace], *, adds_up: bool) -> Trace:
    """Each day's total if the measure `adds_up`, and else its mean. In `raw`, short gaps count at their estimates."""
    cells = np.zeros(len(days), CELL)
    cells["lower"] = cells["upper"] = np.nan
    together = np.sum if adds_up else np.nanmean
    for cell, day in zip(cells, days, strict=True):
        absent, missing = np.isnan(day["raw"]), day["status"] == Status.MISSING
        if missing.all() or (adds_up and missing.any()):
            cell["status"], cell["raw"], cell["value"], cell["expected"] = Status.MISSING, np.nan, np.nan, np.nan
            continue
        cell["value"], cell["expected"] = together(day["value"]), together(day["expected"])
        cell["raw"] = np.nan if absent.mean() > 1 / 2 else together(np.where(absent, day["value"], day["raw"]))
        counts = np.bincount(day.cells["reason"][~absent], minlength=len(Reason))
        counts[Reason.NONE] = 0
        if np.isnan(cell["raw"]):
            cell["status"] = Status.IMPUTED
        elif counts.max() >= _MARKED_SHARE * len(absent):
            cell["reason"] = reason = counts.argmax()
            cell["status"] = np.bincount(day.cells["status"][~absent & (day["reason"] == reason)]).argmax()
        else:
            cell["raw"] = cell["value"]
    return Trace(np.array([day.starts[0] for day in days]), cells)
