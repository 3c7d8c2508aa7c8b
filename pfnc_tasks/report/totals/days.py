"""Add up each detector's slots into a day."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from pfnc_tasks.core.arrays import Floats, Mask, Records
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.report.totals.cells import COLUMNS, Cells, SlotTimes
from pfnc_tasks.report.totals.rates import Rates
from pfnc_tasks.warehouse.provenance import MeasureSummary, Provenance
from pfnc_tasks.warehouse.reader import read_day
from pfnc_tasks.warehouse.store import Store

# The correlation of the errors of two estimates t hours apart is _ALL_DAY + _NEARBY × exp(−t / _NEARBY_HOURS).
# Measured on hidden readings of muenster_cars and pems_orange: see benchmarks/totals.
_ALL_DAY, _NEARBY, _NEARBY_HOURS = 0.08, 0.2, 1.0
# The truth behind a doubted reading, as a multiple of it. Chosen by judgement.
_UNKNOWN_FACTOR = (0.5, 2.0)
_FACTOR_ERROR = 0.1  # of a factor that the night has measured

DAY_TOTAL = np.dtype(
    [
        ("value", np.float64),  # of the slots that are not missing; NaN if all are
        ("weight", np.float64),  # in a mean over days; NaN for a speed that has no flow to weight it
        ("spread", np.float64),  # half the width of the 90% interval, from the estimated slots
        ("below", np.float64),  # how far the truth may lie from the value through errors that never average out
        ("above", np.float64),
        ("moved", np.float64),  # how much replacing faulty readings added to the value
        ("floor", np.float64),  # the least that the value can be, given the slots that were observed
        ("due", np.float32),  # the hours in which a reading was due, missing slots included
        ("measured", np.float32),  # of those, the hours with a reading that was kept and not doubted
        ("doubted", np.float32),
        ("estimated", np.float32),
        ("missing", np.float32),
        ("open_slots", np.int64),  # the same number on days that have values at the same times
    ]
)


@dataclass(frozen=True)
class DayTotals:
    date: date
    kinds: dict[str, Kind]
    detectors: pd.Index
    measures: dict[str, Records]
    """A `DAY_TOTAL` for each detector."""


def no_totals(shape: int | tuple[int, ...]) -> Records:
    totals = np.zeros(shape, DAY_TOTAL)
    totals["value"] = np.nan
    return totals


def add_up(store: Store, footer: Provenance, rates: Rates, expected: Collection[str]) -> DayTotals:
    """Any of the `expected` detectors that has no rows is down all day."""
    kinds = {name: measure.kind for name, measure in footer.measures.items()}
    flow = next((name for name, kind in kinds.items() if kind == "count"), None)
    factors = {name: _factors(measure) for name, measure in footer.measures.items()}
    detectors: list[str] = []
    pieces: dict[str, list[Records]] = {name: [] for name in kinds}
    for block in read_day(store, footer, COLUMNS):
        detectors += block.detectors
        slots, by_measure = SlotTimes.of(block.starts, footer), {name: Cells.of(block, name) for name in kinds}
        scale = partial(rates.vehicles_per_unit, footer=footer, detectors=block.detectors, hours=slots.hours)
        for name, cells in by_measure.items():
            shared = footer.measures[name].network_factor or np.nan
            factor = np.array([factors[name].get(detector, shared) for detector in block.detectors])
            if kinds[name] == "count":
                totals = _count(slots, cells, factor, scale(name))
            elif kinds[name] == "speed" and flow:
                totals = _mean(slots, cells, factor, by_measure[flow], scale(flow))
            else:
                totals = _mean(slots, cells, factor)
            if kinds[name] == "speed" and not flow:
                totals["weight"] = np.nan
            pieces[name].append(totals)
    absent = sorted(set(expected).difference(detectors))
    down = no_totals(len(absent))
    down["due"] = down["missing"] = 24
    measures = {name: np.concatenate([*some, down]) for name, some in pieces.items()}
    return DayTotals(footer.date, kinds, pd.Index(detectors + absent, dtype="str"), measures)


def _factors(measure: MeasureSummary) -> dict[str, float]:
    """By detector: the factor of its doubted readings. Faults that are kept one on top of another multiply."""
    factors: dict[str, float] = {}
    for fault in measure.episodes:
        if fault.factor and not fault.corrected:
            factors[fault.detector] = factors.get(fault.detector, 1) * fault.factor
    return factors


def _count(slots: SlotTimes, cells: Cells, factor: Floats, scale: Floats) -> Records:
    has_value = ~np.isnan(cells.value)
    totals = _weighted_sum(slots, cells, factor, has_value * scale, has_value)
    totals["weight"] = 1
    return totals


def _mean(
    slots: SlotTimes, cells: Cells, factor: Floats, flow: Cells | None = None, scale: Floats | int = 1
) -> Records:
    """Over the vehicles, where `flow` has a value for each reading. Otherwise over time."""
    has_value = covered = ~np.isnan(cells.value)
    weights = (has_value & ~cells.no_vehicle) * slots.hours
    by_flow, flow_spread = np.ones(len(weights), bool), None
    if flow:
        by_flow[:] = ~(has_value & np.isnan(flow.value)).any(axis=1)
        weights = np.where(by_flow[:, None], np.where(has_value, flow.value.clip(0) * scale, 0), weights)
        flow_spread = _half_width(flow) * scale * (by_flow[:, None] & has_value)
        covered = has_value | ((flow.value == 0) & has_value.any(axis=1, keepdims=True))
    weight = weights.sum(axis=1)
    divisor = np.where(weight > 0, weight, 1)[:, None]
    from_weights = None
    if flow_spread is not None:  # a wrong flow moves the mean by as much as that slot's speed differs from it
        speeds = np.nan_to_num(cells.value)
        from_weights = flow_spread * abs(speeds - (weights * speeds).sum(axis=1, keepdims=True) / divisor) / divisor
    totals = _weighted_sum(slots, cells, factor, weights / divisor, covered, from_weights)
    totals["value"][weight == 0] = np.nan
    totals["weight"] = np.where(by_flow, weight, np.nan)
    return totals


def _weighted_sum(
    slots: SlotTimes, cells: Cells, factor: Floats, weights: Floats, covered: Mask, further_spread: Floats | None = None
) -> Records:
    """The slots that are not `covered` are missing."""
    totals, value = no_totals(len(weights)), np.nan_to_num(cells.value)
    totals["value"] = np.where(covered.any(axis=1), (weights * value).sum(axis=1), np.nan)
    totals["floor"] = (weights * np.fmin(value, cells.lower)).sum(axis=1)

    spread = weights * _half_width(cells)
    totals["below"] = totals["above"] = (spread * cells.unmeasured).sum(axis=1)
    spread[cells.unmeasured] = 0
    totals["spread"] = _spread_of_sum(spread if further_spread is None else np.hypot(spread, further_spread), slots)

    detector, _ = where = np.nonzero(cells.doubted)
    for side, reach in zip(
        ("below", "above"), _doubt(value[where], cells.expected[where], factor[detector]), strict=True
    ):
        totals[side] += np.bincount(detector, weights[where] * reach, len(totals))

    where = np.nonzero(cells.replaced)
    totals["moved"] = np.bincount(
        where[0], np.nan_to_num(weights[where] * (value[where] - cells.raw[where])), len(totals)
    )

    due = ~(cells.no_vehicle & covered)
    times = {"due": due, "measured": cells.observed & ~cells.doubted, "doubted": cells.doubted, "missing": ~covered}
    for name, chosen in (times | {"estimated": due & covered & ~cells.observed}).items():
        totals[name] = chosen @ slots.hours
    totals["open_slots"] = covered @ (slots.clock + 1) ** 2
    return totals


def _half_width(cells: Cells) -> Floats:
    return np.fmax((cells.upper.astype(np.float64) - cells.lower) / 2, 0)


def _spread_of_sum(spreads: Floats, slots: SlotTimes) -> Floats:
    """Half the interval of each row's sum, from those of its slots."""
    squares, decay = (spreads**2).sum(axis=1), np.exp(-np.median(slots.hours) / _NEARBY_HOURS)
    earlier = lfilter([0, decay], [1, -decay], spreads, axis=1)
    pairs = _ALL_DAY * (spreads.sum(axis=1) ** 2 - squares) + 2 * _NEARBY * (spreads * earlier).sum(axis=1)
    spread: Floats = np.sqrt(squares + pairs)
    return spread


def _doubt(value: Floats, expected: Floats, factor: Floats) -> tuple[Floats, Floats]:
    """How far the truth may be below and above doubted readings.

    The model's expectation alone would not do: it learns a lasting fault that is kept.
    """
    multiples = np.where(
        np.isnan(factor)[:, None], _UNKNOWN_FACTOR, np.outer(1 / factor, [1 - _FACTOR_ERROR, 1 + _FACTOR_ERROR])
    )
    possible = np.column_stack([value, expected, value[:, None] * multiples])
    return value - np.nanmin(possible, axis=1), np.nanmax(possible, axis=1) - value
