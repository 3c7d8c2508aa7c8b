"""Write each cell's verdict and estimate as the output words them. A count of part of a slot is completed here."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats, Mask, Records
from pfnc_tasks.core.days import HOURS
from pfnc_tasks.core.hours import hour_of_slot
from pfnc_tasks.core.kinds import Bounds
from pfnc_tasks.core.reasons import Reason, Status
from pfnc_tasks.recovery.result import Recovery
from pfnc_tasks.warehouse.schema import CELL, FLOAT32_MAX
from pfnc_tasks.window.lanes import Merged
from pfnc_tasks.window.opening_hours import long_pauses

_Z_90 = 1.645  # the 95th percentile of the standard normal distribution
_LEAST_OF_ESTIMATE = 0.25  # a count over several slots that is a smaller share is not believed. Chosen by judgement.


@dataclass(frozen=True)
class Solved:
    """One measure of a group, by (detector, day, slot)."""

    readings: Merged
    recovery: Recovery
    bounds: Bounds
    excluded: Mask
    trusted: Mask
    unfillable: Mask
    """Cells that get no estimate. A faulty reading among them is only flagged."""


def unfillable_gaps(
    raw: Floats,
    hourly: Floats | None,
    in_service: Mask,
    method: Method,
    *,
    lead_days: int = 0,
    reports_later: Mask | None = None,
) -> Mask:
    """After a long silence the detector may be gone. At hours that nobody ever reports, the feed is closed.

    A detector whose first reading comes over `lead_days` into the window was not there before that day. Silence is
    no such evidence against one that is `in_service`. `hourly` is the history.

    A final edition passes `reports_later`: by detector, whether it has a reading after the window. A silence between
    two readings is then filled however long it is, unless `max_gap_days` is 0.
    """
    given = ~np.isnan(raw)
    earlier = np.zeros((len(raw), 1, min(HOURS, method.slots)), bool) if hourly is None else ~np.isnan(hourly)
    remembered = earlier.any(axis=(1, 2), keepdims=True)
    hours_silent = earlier.reshape(len(raw), -1)[:, ::-1].argmax(axis=1)
    before_window = (-1 - hours_silent * method.slots // earlier.shape[2]).astype(np.int32)[:, None]
    clock = np.arange(raw[0].size, dtype=np.int32)
    last_reading = np.maximum.accumulate(np.where(given.reshape(len(raw), -1), clock, before_window), axis=1)
    silent = (clock - last_reading > method.max_gap_days * method.slots).reshape(raw.shape)
    first_day = np.where(given.any(axis=(1, 2)), given.any(axis=2).argmax(axis=1), np.inf)[:, None, None]
    silent |= (np.arange(raw.shape[1])[:, None] < first_day) & (first_day > lead_days) & ~remembered
    if reports_later is not None and method.max_gap_days:
        flat = given.reshape(len(raw), -1)
        begun = np.logical_or.accumulate(flat, axis=1) | remembered.reshape(-1, 1)
        goes_on = np.logical_or.accumulate(flat[:, ::-1], axis=1)[:, ::-1] | reports_later[:, None]
        silent &= ~(begun & goes_on).reshape(raw.shape)
    reported = (given if given.any() else earlier[:, :, hour_of_slot(method.slots)]).any(axis=(0, 1))
    closed = long_pauses(np.asarray(~reported))
    unfillable: Mask = ~given & ((silent & ~in_service[:, None, None]) | closed)
    return unfillable


def day_cells(solved: Solved, day: int, method: Method) -> Records:
    """`CELL`s by (detector, slot), for one day of the window."""
    recovery, raw = solved.recovery, solved.readings.raw[:, day]
    given = ~np.isnan(raw)
    excluded, trusted = solved.excluded[:, day] & given, solved.trusted[:, day] & given
    faulty = recovery.faulty[:, day]
    value, lower, upper = recovery.values[:, day], recovery.lower[:, day], recovery.upper[:, day]
    reason = recovery.codes[:, day].astype(np.uint8)
    partial = np.zeros(raw.shape, dtype=bool)
    if solved.readings.coverage is not None:
        coverage = solved.readings.coverage[:, day]
        partial = given & (coverage < 1) & ~(faulty | excluded | trusted)
        rest = _unseen_part(raw, coverage, value, lower, upper, ~np.isnan(solved.readings.whole[:, day]))
        value, lower, upper = (
            np.where(partial, np.clip(raw + unseen, *solved.bounds), whole)
            for unseen, whole in zip(rest, (value, lower, upper), strict=True)
        )
    if solved.readings.shared is not None:
        shared = given & solved.readings.shared[:, day] & ~(partial | faulty | excluded | trusted)
        value, lower, upper = _fitted_to_shares(raw, shared, value, lower, upper)
        partial |= shared
    unfillable = solved.unfillable[:, day]
    estimated = ~given | excluded | ((partial | faulty) & ~unfillable & (method.on_fault == "replace"))
    missing = estimated & (np.isnan(value) | unfillable)
    reason[given & np.isin(reason, (Reason.GAP, Reason.UNMEASURED))] = Reason.NONE  # it was only kept from the solver
    reason[partial | (missing & (reason == Reason.UNMEASURED))] = Reason.GAP

    cells = np.zeros(raw.shape, CELL)
    cells["raw"], cells["reason"] = raw, reason
    cells["value"] = np.select([missing, estimated], [np.nan, value], raw)
    cells["status"] = np.select([missing, ~given, estimated], [Status.MISSING, Status.IMPUTED, Status.CORRECTED])
    cells["expected"] = np.where(missing, np.nan, recovery.expected[:, day].clip(-FLOAT32_MAX, FLOAT32_MAX))
    cells["score"] = np.nan_to_num(recovery.score[:, day]).clip(-FLOAT32_MAX, FLOAT32_MAX)
    cells["lower"] = np.where(estimated & ~missing, rounded_outwards(lower, -1), np.nan)
    cells["upper"] = np.where(estimated & ~missing, rounded_outwards(upper, 1), np.nan)
    return cells


def _unseen_part(
    raw: Floats, coverage: Floats, value: Floats, lower: Floats, upper: Floats, scaled_up: Mask
) -> tuple[Floats, Floats, Floats]:
    """The vehicles that a partial count did not see, and their interval, from the estimate of the whole slot."""
    unseen = 1 - coverage
    # A count that was scaled up came back with no interval. Arrivals are about Poisson, in both parts of the slot.
    spread = _Z_90 * np.sqrt(np.fmax(unseen * value, unseen) / np.where(scaled_up, np.fmax(coverage, 0.01), 1))
    # The interval of a whole slot is too narrow for a part of it, whose noise shrinks only with the square root.
    below, above = (np.where(scaled_up, spread, np.sqrt(unseen) * gap) for gap in (value - lower, upper - value))
    return unseen * value, np.maximum(unseen * value - below, 0), unseen * value + above


def _fitted_to_shares(
    raw: Floats, shared: Mask, value: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats, Floats]:
    """Scale the estimates of each run of equal shares, so that they add up to the count that was shared.

    A count far below them comes from a counter that stood still or restarted unseen, and the estimates stay.
    """
    continues = np.zeros(raw.shape, dtype=bool)
    continues[:, 1:] = shared[:, :-1] & np.isclose(raw[:, 1:], raw[:, :-1], rtol=1e-9, atol=0)
    run = np.cumsum(~continues[shared]) - 1
    count, estimate, least = (np.bincount(run, one[shared])[run] for one in (raw, value, lower))
    too_low = count < np.minimum(least, _LEAST_OF_ESTIMATE * estimate - _Z_90 * np.sqrt(estimate.clip(0)))
    fitted = np.where(estimate > 0, value[shared] * count / np.where(estimate > 0, estimate, 1), raw[shared])
    fitted = np.where(too_low, value[shared], fitted)
    below, above = (np.nan_to_num(bound[shared] - value[shared]) for bound in (lower, upper))
    value, lower, upper = value.copy(), lower.copy(), upper.copy()
    value[shared], lower[shared], upper[shared] = fitted, (fitted + below).clip(0), fitted + above
    return value, lower, upper


def rounded_outwards(bound: Floats, direction: int) -> Floats:
    """To float32, outwards, so that the interval still holds its float64 estimate."""
    single = bound.clip(-FLOAT32_MAX, FLOAT32_MAX).astype(np.float32)
    outer = np.nextafter(single, np.float32(direction * FLOAT32_MAX))
    return np.where(direction * (single - bound) < 0, outer, single)
