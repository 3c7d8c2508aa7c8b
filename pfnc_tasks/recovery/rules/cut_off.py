"""A counter that is cut off at the same hours of many days, as when its battery runs down each evening.

Zeros that come so often are no surprise, so the days on which it did count are the evidence. An hour of the day is
affected if it reads zero on a quarter of the days of its type or more, while on five others it counted, and on nine in
ten of those at least 15 vehicles. Its zeros are doubted, if they last two hours: a gate may really be shut.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.reference.reference import RECENT_DAYS
from pfnc_tasks.recovery.rules.claiming import by_day
from pfnc_tasks.recovery.stats.robust import quantile
from pfnc_tasks.recovery.verdict.claims import Claim

OFTEN, FEWEST_DAYS = 0.25, 5
FEWEST_VEHICLES = 15  # in an hour: chance alone would then leave it empty once in three million
SHORTEST_HOURS = 2
ALIKE = 0.1  # the likeness from which two weekdays are of one type


def find(evidence: Evidence) -> Iterator[Claim]:
    if evidence.kind != "count" or (reference := evidence.reference) is None:
        return
    days = slice(max(min(reference.window.stop - RECENT_DAYS, reference.window.start), 0), reference.window.stop)
    types, hourly = reference.model.normal.types.part(days), reference.model.hourly[:, days]
    vehicles = hourly * (evidence.readings.shape[2] / hourly.shape[2])
    vehicles[~(hourly > 0).any(axis=2)] = np.nan  # a whole day of zeros is another fault
    cut = ndimage.binary_opening(vehicles == 0, np.ones((1, 1, SHORTEST_HOURS), dtype=bool))
    rows = np.flatnonzero(cut.sum(axis=1).max(axis=1) >= FEWEST_DAYS)
    affected = np.zeros_like(cut)
    for weekday in np.unique(types.of_day):
        same = vehicles[rows][:, types.of_day == weekday]
        alike = vehicles[rows][:, (types.likeness[weekday] > ALIKE)[types.of_day] | (types.of_day == weekday)]
        zeros, counted = (alike == 0).sum(axis=1), (alike > 0).sum(axis=1)
        busy = quantile(np.where(alike > 0, alike, np.nan), 0.1, axis=1)[:, 0] >= FEWEST_VEHICLES
        # A road that is shut on every Friday evening has never counted then.
        found = busy & (zeros >= OFTEN * (zeros + counted)) & (counted >= FEWEST_DAYS) & (same > 0).any(axis=1)
        affected[np.ix_(rows, types.of_day == weekday)] = found[:, None]
    cells = reference.in_window((affected & cut)[:, -reference.days :]) & (evidence.readings == 0)
    for claim in by_day(evidence, reference, cells, Reason.BLIND, np.zeros(cells.shape[:2], dtype=bool)):
        yield replace(claim, explains=frozenset({Reason.GAIN, Reason.DRIFT, Reason.FLICKER}))
