"""One wild reading.

An outlier (evidence/outliers.py) is claimed unless the detector's other measures move with it, as they do in a jam, a
lull or a platoon, or it is a count that the history expects. If they show a jam, but too slight a one, it is doubted.
So is a count of an hour or more, which a crowd or a short closure can fill, unless it is zero or extreme.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.arrays import Mask
from pfnc_tasks.core.days import HOURS
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.evidence.outliers import SUSPECT
from pfnc_tasks.recovery.evidence.slots import SlotEvidence
from pfnc_tasks.recovery.reference.balance import (
    JAM,
    LAG_MINUTES,
    PLATOON,
    corroborated,
    within_minutes,
)
from pfnc_tasks.recovery.reference.fit import JAM_DIRECTION
from pfnc_tasks.recovery.rules.claiming import Figure, by_detector
from pfnc_tasks.recovery.verdict.claims import Claim, Fact

ORDINARY = 0.25  # of the count that the history expects: nearer than this is no spike
IMPOSSIBLE = 2.0  # times the detector's high reading: no platoon is that dense, and no vehicle that fast
CROWD = 3.0  # times the high reading
DROPOUT = 0.3  # of the high reading: in such traffic, no lull lasts a whole slot
GROSS = np.log(3)  # more than a smoothed speed lags by when a jam begins


def find(evidence: Evidence) -> Iterator[Claim]:
    if (slots := evidence.slots) is None:
        return
    found = slots.outliers
    wild = (found != 0) & ~_real(evidence, slots)
    # Replacing one half of what looks like a jam would publish measures that disagree.
    unsure = corroborated(evidence.kind, found, evidence.directions, JAM) & (found == JAM_DIRECTION[evidence.kind])
    if evidence.kind == "count" and evidence.reference is not None:
        for detector in map(int, np.flatnonzero(wild.any(axis=(1, 2)))):
            cells = np.flatnonzero(wild[detector])
            wild[detector].put(cells, ~evidence.is_expected(detector, cells[:, None], ORDINARY))
        if found.shape[2] <= HOURS:
            fit = slots.fit
            unsure |= (fit.readings > 0) & (fit.readings < CROWD * np.maximum(fit.low_rank, 1))
    for cells, facts in ((wild & unsure, Fact.MAY_BE_TRAFFIC), (wild & ~unsure, Fact.PROVEN)):
        yield from by_detector(evidence, cells, Reason.SPIKE, facts, sigmas=Figure(slots.sigmas, SUSPECT))


def _real(evidence: Evidence, slots: SlotEvidence) -> Mask:
    fit, spikes, balance, moves = slots.fit, slots.outliers, evidence.balance, evidence.directions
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
