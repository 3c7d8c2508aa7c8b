"""One wild reading.

An outlier (evidence/outliers.py) is flagged unless the detector's other measures move with it, as they do in a jam, a
lull or a platoon, or it is a count that the history expects. If they show a jam, but too slight a one, it is doubted.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.arrays import Mask
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.evidence.balance import (
    JAM,
    LAG_MINUTES,
    PLATOON,
    balance_of,
    corroborated,
    within_minutes,
)
from pfnc_tasks.recovery.faults.evidence.comparison import expected_slots
from pfnc_tasks.recovery.faults.evidence.departures import directions
from pfnc_tasks.recovery.faults.evidence.fit import JAM_DIRECTION
from pfnc_tasks.recovery.faults.evidence.outliers import outliers
from pfnc_tasks.recovery.faults.flags import Finding

ORDINARY = 0.25  # of the count that the history expects: nearer than this is no spike
IMPOSSIBLE = 2.0  # times the detector's high reading: no platoon is that dense, and no vehicle that fast
DROPOUT = 0.3  # of the high reading: in such traffic, no lull lasts a whole slot
GROSS = np.log(3)  # more than a smoothed speed lags by when a jam begins


def find(context: Context) -> Iterator[Finding]:
    expected = context.cached(expected_slots)
    ordinary = (context.kind == "count") & (np.abs(context.values - expected) < ORDINARY * expected)
    found = context.cached(outliers)
    wild = (found != 0) & ~ordinary & ~_real(context)
    # Replacing one half of what looks like a jam would publish measures that disagree.
    jam = corroborated(context.kind, found, directions(context), JAM) & (found == JAM_DIRECTION[context.kind])
    yield Finding(wild & jam, Reason.SPIKE, doubt=True, final=True)
    yield Finding(wild, Reason.SPIKE)


def _real(context: Context) -> Mask:
    fit, spikes, balance = context.fit, context.cached(outliers), balance_of(context)
    moves = directions(context)
    jam = corroborated(fit.kind, spikes, moves, JAM)
    real = jam | corroborated(fit.kind, spikes, moves, PLATOON)
    if balance is not None:
        surplus = spikes * balance.surplus(fit.kind)
        size = np.abs(np.log(np.maximum(fit.readings, 1e-3) / np.maximum(fit.low_rank, 1e-3)))
        real |= (spikes != 0) & (np.abs(surplus) < size / 3)  # the others moved with it
        real &= ~(balance.breached & (surplus > GROSS)) | (jam & balance.crawling & (fit.kind == "occupancy"))
    dropout = (fit.readings == 0) & (fit.low_rank > DROPOUT)
    if "speed" in moves:  # unless traffic was held up, and then crawled past
        dropout &= ~within_minutes(moves["speed"] < 0, LAG_MINUTES)
    possible = (fit.readings < IMPOSSIBLE) & ~dropout
    return np.asarray(real & (possible | (jam & (spikes == JAM_DIRECTION[fit.kind]))))
