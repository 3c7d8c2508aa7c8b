"""Clean the wanted days of one group."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Mask, Names, Records
from pfnc_tasks.core.blas import one_blas_thread
from pfnc_tasks.core.days import DAY
from pfnc_tasks.core.holidays import holidays_between
from pfnc_tasks.detectors.overrides import Override, override_masks
from pfnc_tasks.pipeline.cells import Solved, day_cells, unfillable_gaps
from pfnc_tasks.pipeline.diagnostics import Diagnostics, diagnostics_of
from pfnc_tasks.pipeline.evidence import Pass, evidence_of
from pfnc_tasks.pipeline.sums import reconcile
from pfnc_tasks.recovery import recover_together
from pfnc_tasks.recovery.types import Axes, Measure
from pfnc_tasks.warehouse.storage.folder import Folder
from pfnc_tasks.warehouse.storage.stored import Stored
from pfnc_tasks.window.history import with_overrides
from pfnc_tasks.window.lane_means import without_unused
from pfnc_tasks.window.opening_hours import closed_hours
from pfnc_tasks.window.plan import Group
from pfnc_tasks.window.tensors import Tensors, load_tensors


@dataclass(frozen=True)
class Part:
    """A cleaned group."""

    detectors: Names
    cells: dict[date, Stored]
    """`CELL`s by (detector, measure, slot of the day)."""
    diagnostics: dict[date, list[Diagnostics]]
    """For each measure."""
    seconds: float
    evidence: dict[date, dict[str, str]]
    """By detector, encoded."""


def clean_group(
    group: Group, method: Method, overrides: Sequence[Override], scratch: Folder, *, lead_days: int = 0
) -> Part:
    """`lead_days` is for `unfillable_gaps`."""
    started = time.perf_counter()
    first = solve(group, load_tensors(group, method), method, overrides, lead_days)
    stored, diagnostics, evidence = {}, {}, {}
    for day in map(method.local_day, group.wanted):
        number, positions = group.dates.index(day.date), np.array(day.positions, dtype=np.int64)
        cells = _cells(first, group, number, method)[:, :, positions]
        passes = [Pass([measure.recovery for measure in first], ~np.array(day.repeated, dtype=bool))]
        if any(day.repeated):
            second = solve(group, load_tensors(group, method, day.date), method, overrides, lead_days)
            again = _cells(second, group, number, method)[:, :, positions]
            cells = np.where(day.repeated, again, cells)
            passes.append(Pass([measure.recovery for measure in second], np.array(day.repeated)))
        stored[day.date] = Stored.put(cells, scratch)
        diagnostics[day.date] = [diagnostics_of(measure.recovery, number, group.roster, method) for measure in first]
        evidence[day.date] = evidence_of(group, day.date, passes, overrides, method)
    return Part(group.detectors, stored, diagnostics, time.perf_counter() - started, evidence)


def _cells(measures: Sequence[Solved], group: Group, day: int, method: Method) -> Records:
    """By (detector, measure, slot on the clock)."""
    cells = np.stack([day_cells(measure, day, method) for measure in measures], axis=1)
    reconcile(cells.swapaxes(0, 1), group.roster.sites.sums, method)
    return cells


def solve(
    group: Group, tensors: Tensors, method: Method, overrides: Sequence[Override], lead_days: int = 0
) -> list[Solved]:
    """Recover each measure, with the others as evidence."""
    roster, overrides = group.roster, group.roster.inherited(overrides, method.timezone)
    masks = [
        override_masks(overrides, group.detectors, name, tensors.starts, method.interval) for name in method.measures
    ]
    reported = np.logical_or.reduce([~np.isnan(readings.raw) for readings in tensors.measures])
    closed = ~reported & closed_hours(reported, group.dates)
    measures, unfillable = [], []
    for index, (name, settings) in enumerate(method.measures.items()):
        readings, marks = tensors.measures[index], masks[index]
        # A count over several slots says nothing of any one of them.
        coarse = tensors.coarse[:, :, None] & (settings.kind == "count")
        unused = marks.excluded | coarse
        values = np.where(unused, np.nan, readings.whole) if unused.any() else readings.whole
        hourly, history, later = tensors.hourly[index] if tensors.hourly else None, None, None
        if hourly is not None:
            first = group.dates[0] - hourly.shape[1] * DAY
            history = with_overrides(hourly, overrides, group.detectors, name, first, method)
        if tensors.later:
            later = with_overrides(
                tensors.later[index], overrides, group.detectors, name, group.dates[-1] + DAY, method
            )
        if (lanes := tensors.lanes[index]) is not None:
            lanes = without_unused(lanes, readings.raw, unused)
        marked = marks._replace(excluded=marks.excluded & ~np.isnan(readings.raw))
        manual, trusted, event, confirmed = (one if one.any() else None for one in marked)
        parts = tuple(map(list(method.measures).index, settings.sum_of))
        measures.append(
            Measure(
                values, settings.kind, settings.bounds, trusted, history, lanes, manual, parts, later, event, confirmed
            )
        )
        reports_later = _reports_later(group, tensors, index)
        gaps = unfillable_gaps(
            readings.raw, hourly, roster.in_service, method, lead_days=lead_days, reports_later=reports_later
        )
        for new, old in roster.handovers():  # on the day of a swap, the old detector has counted part of the traffic
            gaps[new] |= np.isnan(readings.raw[new]) & ~np.isnan(readings.raw[old])
        unfillable.append(gaps | closed | coarse | roster.out_of_service[:, None, None])
    with one_blas_thread():
        recoveries = recover_together(measures, _axes(group, method))
    return [
        Solved(tensors.measures[index], recovery, measures[index].bounds, one.excluded, one.trusted, unfillable[index])
        for index, (recovery, one) in enumerate(zip(recoveries, masks, strict=True))
    ]


def _reports_later(group: Group, tensors: Tensors, measure: int) -> Mask | None:
    """By detector: whether it has a reading after the window. None in a provisional edition."""
    if tensors.later:
        return np.asarray(~np.isnan(tensors.later[measure]).all(axis=(1, 2)))
    return np.zeros(len(group.detectors), bool) if group.last_seen else None


def _axes(group: Group, method: Method) -> Axes:
    dates, roster = group.dates, group.roster
    first, last = min(method.history_start(dates[-1]), dates[0]), group.last_seen or dates[-1]
    return Axes(
        dates,
        group.detectors,
        roster.locations,
        wanted=len(dates) - dates.index(group.first_solved),
        sites=roster.sites.without_sums(),
        sums=roster.sites.sums,
        holidays=holidays_between(method.holidays, first, last + DAY),
    )
