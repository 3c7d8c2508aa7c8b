"""A run of zeros where there is traffic, as single slots show it. Days of zeros are a change of level (level.py).

It is claimed if Σ w · (−log p) > 2 log(slots in a day). Here p is how often this detector reads zero at that hour
outside the run, and w, from 0.15 to 1, is how clearly RTC-PFNC expects traffic. A run that shows the signs of a road
closure (evidence/closures.py) is traffic instead.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.closures import find_closures
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.evidence.zeros import least_surprise, run_surprise
from pfnc_tasks.recovery.reference.fit import LowRankFit
from pfnc_tasks.recovery.rules.claiming import Figure, by_detector
from pfnc_tasks.recovery.verdict.claims import LEVEL_FAULTS, Claim, Fact

SEVERAL_VEHICLES = 8.0
FAIR_SHARE = 0.1  # of the detector's high reading


def find(evidence: Evidence) -> Iterator[Claim]:
    if (slots := evidence.slots) is None or not slots.zeros.any():
        return
    fit = slots.fit
    zeros_only = np.where(slots.zeros, 0, np.where(fit.known, 1.0, np.nan))
    nats, least = run_surprise(zeros_only, slots.surprise, _expected_traffic(fit)), least_surprise(zeros_only.shape[2])
    dead = slots.zeros & (nats > least)
    closed = find_closures(fit, dead) & ~slots.idle
    yield from by_detector(evidence, closed, Reason.EVENT, Fact.TRAFFIC, LEVEL_FAULTS | {Reason.SPIKE})
    yield from by_detector(evidence, dead, Reason.ZEROS, Fact.PROVEN, surprise=Figure(nats, least))
    if evidence.kind == "speed":
        yield from by_detector(evidence, slots.zeros & ~dead, Reason.NONE, Fact.UNINFORMATIVE)


def _expected_traffic(fit: LowRankFit) -> Floats:
    """From 0 where RTC-PFNC expects a vehicle or less, to 1 where it expects several, and a fair share of the peak."""
    vehicles = fit.low_rank / np.maximum(fit.step, 1e-6)
    return np.asarray(np.minimum((vehicles - 1) / (SEVERAL_VEHICLES - 1), fit.low_rank / FAIR_SHARE)).clip(0, 1)
