"""Readings beyond what traffic can do, however many detectors share them.

A count is impossible if it is 100 times the high reading of both its detector and the network's busier ones; if two
other detectors send the very same number, at three times their high readings; or if it stands alone, at ten times both
its neighbours in time and five times its high reading. A longer burst at four times the high reading is doubted if it
begins or ends with a tenfold jump: crowds build and fade.

A speed is doubted from 1.7 times the detector's free-flow speed, which is its median in the fastest hour of the day,
and impossible from 2.5 times.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.hours import hour_of_slot
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.core.runs import find_runs
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.rules.claiming import Figure, by_detector
from pfnc_tasks.recovery.stats.robust import median
from pfnc_tasks.recovery.stats.scale import high_readings, resolutions
from pfnc_tasks.recovery.verdict.claims import Claim, Fact

BEYOND_ANY, SHARED, BURST, LONE, JUMP = 100.0, 3.0, 4.0, 5.0, 10.0
FEWEST_VEHICLES = 50  # a club's outing or a bus load may well be ten times a quiet path's best
FAST, TOO_FAST = 1.7, 2.5
FEWEST_READINGS = 5  # in an hour of the day, for their median to show the free-flow speed


def find(evidence: Evidence) -> Iterator[Claim]:
    if evidence.kind == "count":
        top = high_readings(evidence.readings)
        impossible, bursts = _counts(evidence.readings, top)
        if (impossible | bursts).any():
            with np.errstate(over="ignore"):
                figure = Figure(evidence.readings / top, SHARED)
            yield from by_detector(evidence, impossible, Reason.SPIKE, Fact.IMPOSSIBLE, times_high=figure)
            yield from by_detector(evidence, bursts & ~impossible, Reason.CHATTER, Fact.NONE, times_high=figure)
    elif evidence.kind == "speed":
        times = _over_free_flow(np.where(evidence.no_traffic(), np.nan, evidence.readings))
        for cells, facts in ((times > TOO_FAST, Fact.IMPOSSIBLE), ((times > FAST) & (times <= TOO_FAST), Fact.NONE)):
            yield from by_detector(evidence, cells, Reason.SPIKE, facts, times_free_flow=Figure(times, TOO_FAST))


def _counts(readings: Floats, top: Floats) -> tuple[Mask, Mask]:
    counting = (readings > 0).any(axis=(1, 2))
    impossible, bursts = np.zeros((2, *readings.shape), dtype=bool)
    with np.errstate(over="ignore"):
        high = readings / top > SHARED
        if not (rows := high.any(axis=(1, 2))).any():
            return impossible, bursts
        high[rows] &= readings[rows] / resolutions(readings[rows]) > FEWEST_VEHICLES
        impossible = high & (readings / np.maximum(top, np.quantile(top[counting], 0.75, method="lower")) > BEYOND_ANY)
    for day, slot in np.argwhere(high.sum(axis=0) > 2):
        same = readings[:, day, slot, None] == readings[high[:, day, slot], day, slot]
        impossible[:, day, slot] |= high[:, day, slot] & (same.sum(axis=1) > 2)
    series, tops = readings.reshape(len(readings), -1), top.ravel()
    for detector, span in find_runs((high & (readings / BURST > top)).reshape(series.shape)).slices():
        own = np.pad(series[detector], 1, constant_values=np.nan)
        jumps = own[[span.start + 1, span.stop]] / JUMP > own[[span.start, span.stop + 1]]
        bursts[detector].ravel()[span] = jumps.any()
        lone = span.stop - span.start == 1 and jumps.all() and own[span.stop] / LONE > tops[detector]
        impossible[detector].ravel()[span] |= lone
    return impossible, bursts


def _over_free_flow(speeds: Floats) -> Floats:
    """NaN where a detector has too few readings to tell."""
    hour, moving = hour_of_slot(speeds.shape[2]), np.where(speeds > 0, speeds, np.nan)
    free_flow = np.full((len(speeds), 1), np.nan)
    for one in range(hour[-1] + 1):
        own = moving[:, :, hour == one].reshape(len(speeds), -1)
        enough = np.isfinite(own).sum(axis=1, keepdims=True) >= FEWEST_READINGS
        free_flow = np.fmax(free_flow, np.where(enough, median(own, axis=1), np.nan))
    with np.errstate(over="ignore"):
        return np.asarray(speeds / free_flow[:, :, None])
