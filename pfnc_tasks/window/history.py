"""A group's hourly means on the days before its window, and after it."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from scipy import ndimage

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats, Names, Records
from pfnc_tasks.core.days import DAY, date_range, local_day
from pfnc_tasks.detectors.archive import Archive
from pfnc_tasks.detectors.overrides import Override, override_masks
from pfnc_tasks.recovery.types import History
from pfnc_tasks.warehouse.summary import blank_cells
from pfnc_tasks.window.clock import slot_starts
from pfnc_tasks.window.roster import Roster
from pfnc_tasks.window.zeros import find_outages


def load_hourly(
    archive: Archive, roster: Roster, first: date, last: date, method: Method, *, trim: bool = True
) -> list[Floats] | None:
    """For each measure, by (detector, day, hour). With `trim`, from the first of these days that has a reading."""
    if not archive.blocks or last < first:
        return None
    cells = archive.load(roster.sources, first, last, method)
    cells[~roster.covers(date_range(first, last))] = blank_cells(method)
    reported = ~np.isnan(cells["hourly"]).all(axis=(0, 2, 3))
    if not reported.any():
        return None
    cells = cells[:, reported.argmax() if trim else 0 :]
    if method.source.zeros_omitted:
        _settle_silences(cells, roster, date_range(first, last)[-cells.shape[1] :], method)
    measures: list[Floats] = []
    for number, measure in enumerate(method.measures.values()):
        hourly, lanes = cells["hourly"][:, :, number].astype(np.float64), cells["lanes"][:, :, number]
        if measure.kind == "count":
            # As in a window, a count that lacks one of the detector's lanes is no count of the whole.
            hourly[lanes < ndimage.maximum_filter1d(lanes, 2 * method.window_days - 1, axis=1, mode="nearest")] = np.nan
        measures.append(roster.joined(hourly))
    return measures


def _settle_silences(cells: Records, roster: Roster, dates: Sequence[date], method: Method) -> None:
    """As in a window, hours with no row are zeros or an outage. A summary has them as zeros, or lacks the detector."""
    kinds = np.array([measure.kind for measure in method.measures.values()])
    hourly, lanes = cells["hourly"], cells["lanes"]
    reported = lanes.any(axis=2)
    no_row = ~reported & np.logical_or.accumulate(reported, axis=1) & roster.covers(dates)
    vehicles = np.fmax.reduce(hourly[:, :, kinds == "count"], axis=2) * (method.slots / hourly.shape[3])
    out, _ = find_outages(vehicles, (vehicles == 0) | no_row[:, :, None], np.arange(len(cells)), dates)
    for number in np.flatnonzero((kinds == "count") | (kinds == "occupancy")):
        own = no_row & lanes[:, :, number].any(axis=1, keepdims=True)
        hourly[:, :, number][own] = 0
        hourly[:, :, number][out] = np.nan
        lanes[:, :, number] = np.where(own, lanes[:, :, number].max(axis=1, keepdims=True), lanes[:, :, number])


def with_overrides(
    hourly: Floats, overrides: Sequence[Override], detectors: Names, measure: str, first: date, method: Method
) -> History:
    """An hour that an `exclude` touches is left out. A day is trusted, or an event, if at least half of it is.

    `first` is the first day of `hourly`.
    """
    known = set(detectors)
    if not (own := [one for one in overrides if one.detector in known]):
        return History(hourly)
    _, days, hours = hourly.shape
    dates = date_range(first, first + (days - 1) * DAY)
    starts = np.stack([slot_starts(local_day(day, method.timezone, DAY / hours), hours) for day in dates])
    marks = override_masks(own, detectors, measure, starts, DAY / hours)
    trusted, event = (2 * cells.sum(axis=2) >= hours for cells in (marks.trusted, marks.event))
    marked = (np.asarray(one) if one.any() else None for one in (trusted, event, marks.confirmed.any(axis=2)))
    return History(np.where(marks.excluded, np.nan, hourly), *marked)
