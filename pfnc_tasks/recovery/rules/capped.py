"""Readings that stop at a ceiling, as when a register overflows.

The readings that equal their day's highest are doubted if there are at least three, lasting two hours in all, and more
was expected of them: the shortfall in square roots must be over 1.5σ on average. They are replaced from four such
readings, or if the day before had the same ceiling.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.rules.claiming import Figure, by_day, unmistakable
from pfnc_tasks.recovery.stats.robust import ratio
from pfnc_tasks.recovery.stats.scale import resolutions
from pfnc_tasks.recovery.verdict.claims import Claim

FEWEST_READINGS, PROVEN_READINGS = 3, 4
SHORTEST_DAYS = 1 / 12
LOWEST_STEPS = 10  # smaller counts tie by chance
SIGMAS = 1.5
BELOW = 0.8  # of the ceiling: some of the day must be lower than this


def find(evidence: Evidence) -> Iterator[Claim]:
    if evidence.kind not in ("count", "occupancy") or (reference := evidence.reference) is None:
        return
    readings = evidence.readings
    _, days, slots = readings.shape
    ceiling = np.fmax.reduce(readings, axis=2, keepdims=True)
    cells = readings == ceiling
    rows = cells.sum(axis=2).max(axis=1) >= max(FEWEST_READINGS, SHORTEST_DAYS * slots)
    if not rows.any():
        return
    cells[rows] &= ceiling[rows] >= LOWEST_STEPS * resolutions(readings[rows])
    model, ties = reference.model, cells.sum(axis=2)
    shortfall = (np.sqrt(reference.in_window(model.expected)) - np.sqrt(ceiling)) / reference.in_window(
        np.broadcast_to(model.spread, model.expected.shape)
    )
    mean_shortfall = ratio(np.nansum(shortfall * cells, axis=2), ties)
    found = (ties >= max(FEWEST_READINGS, SHORTEST_DAYS * slots)) & (mean_shortfall > SIGMAS)
    found &= (readings < BELOW * ceiling).any(axis=2)  # a day of one value is stuck
    again = np.zeros_like(found)
    for day in range(1, days):
        again[:, day] = found[:, day - 1] & (ceiling[:, day, 0] == ceiling[:, day - 1, 0])
        found[:, day] |= again[:, day] & (ties[:, day] > 1)
    cells &= found[:, :, None]
    proven = again | (ties >= PROVEN_READINGS)
    for claim in by_day(
        evidence,
        reference,
        cells,
        Reason.CAPPED,
        proven,
        ceiling=Figure(ceiling[:, :, 0]),
        ties=Figure(ties, PROVEN_READINGS),
    ):
        repaired = np.fmax(*(one[claim.detector].take(claim.cells) for one in (reference.expected_slots, readings)))
        yield replace(unmistakable(claim, Reason.STUCK), repaired=repaired)
