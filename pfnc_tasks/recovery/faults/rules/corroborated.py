"""Real traffic: a suspect that the detector's other measures bear out."""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.arrays import Ints, Mask
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.evidence.balance import JAM, LAG_MINUTES, PLATOON, Balance, corroborated, within_minutes
from pfnc_tasks.recovery.faults.evidence.departures import departures
from pfnc_tasks.recovery.faults.evidence.fit import JAM_DIRECTION
from pfnc_tasks.recovery.faults.evidence.level_shifts import mask_of
from pfnc_tasks.recovery.faults.flags import Finding
from pfnc_tasks.recovery.faults.rules import gain, spike

IMPOSSIBLE = 2.0  # times the detector's high reading: no platoon is that dense, and no vehicle that fast
DROPOUT = 0.3  # of the high reading: in such traffic, no lull lasts a whole slot
GROSS = np.log(3)  # more than a smoothed speed lags by when a jam begins


def find(context: Context) -> Iterator[Finding]:
    directions, spikes = directions_of(context), context.cached(spike.suspects)
    yield Finding(_real_spikes(context, directions), Reason.EVENT)
    direction, shifts = np.zeros_like(spikes), context.cached(gain.suspects)
    for shift in shifts:
        direction[shift.detector].ravel()[shift.time] = np.sign(shift.size)
    jammed = corroborated(context.kind, direction, directions, JAM)
    jams = [shift for shift in shifts if jammed[shift.detector].take(shift.time).mean() > 0.5]
    yield Finding(mask_of(jams, direction.shape) & (spikes == 0), Reason.EVENT)


def departures_of(context: Context) -> tuple[Ints, Mask]:
    suspects = (context.cached(spike.suspects) != 0) | mask_of(context.cached(gain.suspects), context.values.shape)
    return departures(context.fit, suspects, context.period)


def directions_of(context: Context) -> dict[Kind, Ints]:
    road = context.road if context.kind in context.road else {}
    return {kind: other.cached(departures_of)[0] for kind, other in road.items()}


def balance_of(context: Context) -> Balance | None:
    return context.road["count"].cached(_balance) if len(context.road) > 2 and context.kind in context.road else None


def _balance(context: Context) -> Balance:
    return Balance.of(**context.road_readings())


def _real_spikes(context: Context, directions: dict[Kind, Ints]) -> Mask:
    fit, spikes, balance = context.fit, context.cached(spike.suspects), balance_of(context)
    jam = corroborated(fit.kind, spikes, directions, JAM)
    real = jam | corroborated(fit.kind, spikes, directions, PLATOON)
    if balance is not None:
        surplus = spikes * balance.surplus(fit.kind)
        size = np.abs(np.log(np.maximum(fit.readings, 1e-3) / np.maximum(fit.low_rank, 1e-3)))
        real |= (spikes != 0) & (np.abs(surplus) < size / 3)  # the others moved with it
        real &= ~(balance.breached & (surplus > GROSS)) | (jam & balance.crawling & (fit.kind == "occupancy"))
    dropout = (fit.readings == 0) & (fit.low_rank > DROPOUT)
    if "speed" in directions:  # unless traffic was held up, and then crawled past
        dropout &= ~within_minutes(directions["speed"] < 0, LAG_MINUTES)
    possible = (fit.readings < IMPOSSIBLE) & ~dropout
    return np.asarray(real & (possible | (jam & (spikes == JAM_DIRECTION[fit.kind]))))
