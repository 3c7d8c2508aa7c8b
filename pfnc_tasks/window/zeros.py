"""In a feed that omits zeros, tell the steps in which nothing passed from outages. Arrays are (series, day, slot).

A silence is an outage if it is too unlikely at the traffic that the series has at those hours on other days. With λ
vehicles expected and a gamma-distributed level of shape r, its probability is (1 + λ/r)^-r.
"""

from collections.abc import Sequence
from datetime import date

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.hours import hour_of_slot
from pfnc_tasks.window.usual import is_weekend

# All are chosen by judgement.
_LEVEL_SHAPE = 10  # r: traffic varies by about a third from day to day
_BY_CHANCE = 1e-4  # the probability below which a silence is an outage
_MOST_MISSED = _LEVEL_SHAPE * (_BY_CHANCE ** (-1 / _LEVEL_SHAPE) - 1)  # so λ is about 15
_OFTEN_EMPTY = 0.3  # the share of days, and at least two, from which an hour's empty slots are ordinary


def fill_zeros(values: Floats, covered: Sequence[Floats], quiet: Mask, method: Method) -> None:
    """Take the steps with no row as zeros, in the `quiet` slots. All three start with an axis of measures."""
    for index, measure in enumerate(method.measures.values()):
        if measure.kind == "occupancy" and method.flow is not None:
            own, flow = values[index], method.flow
            np.multiply(own, covered[flow], out=own, where=quiet[flow])
            own[quiet[flow] & np.isnan(values[flow]) & np.isnan(own)] = 0
    for index, measure in enumerate(method.measures.values()):
        if measure.kind == "count":
            values[index][quiet[index] & np.isnan(values[index])] = 0
            covered[index][quiet[index]] = 1


def quiet_slots(
    counts: Floats, omitted: Mask, parts: Ints, owners: Ints, dates: Sequence[date], method: Method
) -> Mask:
    """The `omitted` slots that are no part of an outage. `counts` and `omitted` start with an axis of measures."""
    indexes = [index for index, measure in enumerate(method.measures.values()) if measure.kind == "count"]
    vehicles = np.fmax.reduce(counts[indexes])
    empty = omitted[indexes].all(axis=0) & np.isnan(vehicles)
    out, rates = find_outages(vehicles, empty, owners, dates)
    # A slot that lacks only some steps is cut short if an outage touches it, or if one empty step is unlikely.
    flat = np.pad(out.reshape(len(out), -1), ((0, 0), (1, 1)))
    cut = (flat[:, :-2] | flat[:, 2:]).reshape(out.shape) | (rates > _MOST_MISSED * parts[:, :, None])
    quiet: Mask = omitted & ~(out | (cut & ~empty))
    return quiet


def find_outages(counts: Floats, empty: Mask, owners: Ints, dates: Sequence[date]) -> tuple[Mask, Floats]:
    """The `empty` slots that are outages, and the vehicles expected in each slot.

    Quiet lanes and detectors are also judged together, since their silence at the same time is far less likely.
    """
    out = np.zeros(counts.shape, dtype=bool)
    heard = ~empty & ~np.isnan(counts)
    for _ in range(2):  # the outages that are found first no longer lower the rates
        rates = _rates(np.where(empty, 0, counts), (heard | empty) & ~out, is_weekend(dates))
        for pools in (np.arange(len(owners)), owners, np.zeros_like(owners)):
            _, firsts, pool = np.unique(pools, return_index=True, return_inverse=True)
            missed = np.add.reduceat(rates * empty, firsts)
            out |= empty & _unlikely(missed, np.logical_or.reduceat(heard, firsts))[pool]
    return out, rates


def _unlikely(missed: Floats, heard: Mask) -> Mask:
    """The silences in which too many vehicles were expected."""
    starts = heard.copy()
    starts[:, 0, 0] = True
    silence = starts.ravel().cumsum()
    too_many: Mask = (np.bincount(silence, (missed * ~heard).ravel()) > _MOST_MISSED)[silence].reshape(heard.shape)
    return too_many & ~heard


def _rates(counts: Floats, known: Mask, weekend: Mask) -> Floats:
    """The mean count at each hour on the other days of its type.

    Where traffic comes in groups, more slots are empty than the mean implies. The rate is then that of the groups.
    """
    hours = hour_of_slot(counts.shape[2])
    firsts = np.flatnonzero(np.diff(hours, prepend=-1))
    by_hour = [np.add.reduceat(np.where(known, one, 0.0), firsts, axis=2) for one in (counts, 1, counts == 0)]
    by_hour += [(one > 0).astype(np.float64) for one in by_hour[1:]]
    same_type = (weekend[:, None] == weekend) & ~np.eye(len(weekend), dtype=bool)
    sums, slots, empties, days, days_with_empties = (same_type.astype(np.float64) @ one for one in by_hour)
    means = sums.clip(0) / np.maximum(slots, 1)
    groups = -np.log(np.maximum(empties, 1) / np.maximum(slots, 1))
    often_empty = days_with_empties >= np.maximum(_OFTEN_EMPTY * days, 2)
    rates: Floats = np.where(often_empty, np.minimum(means, groups), means)
    return rates[:, :, hours]
