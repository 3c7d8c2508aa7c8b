"""A fault of the feed, which every detector shares. Its readings are only doubted, and the day is degraded.

*One factor*: a load cut short, counts that became hourly rates, km/h that became mph. With f the median over the
detectors of log(Σ actual / Σ usual), for a whole day or from some hour on, it is claimed if |f| > max(0.35, 5σ), where
σ is the network's own spread. Nine in ten detectors, and the hours with 85% of the traffic, must be within
max(0.1, |f| / 6) of f: weather and holidays are never that even.

*Another time zone*: claimed if the network's shape, moved by whole hours, fits the same weekday of the four weeks
before about as well as they fit one another, and leaves under 0.4 of the error that any weekday leaves unmoved.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.core.days import HOURS, WEEK
from pfnc_tasks.core.hours import hour_of_slot
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.evidence import ROAD_KINDS, Evidence
from pfnc_tasks.recovery.reference.network import BASE_DAYS, NetworkChange
from pfnc_tasks.recovery.reference.reference import from_hour
from pfnc_tasks.recovery.stats.robust import median, ratio
from pfnc_tasks.recovery.verdict.claims import MISFITS, Claim, Fact

SMALLEST, SIGMAS = 0.35, 5.0  # a change from mph to km/h is 0.48
WITHIN, WITHIN_SHARE = 0.1, 1 / 6
DETECTOR_SHARE, TRAFFIC_SHARE = 0.9, 0.85
SHORTEST_DAYS = 1 / 4
SHARE_LEFT, EXPLAINED, LEAST_ERROR = 0.4, 2.5, 0.02  # the second in usual errors, the third in square roots of shares


def find(evidence: Evidence) -> Iterator[Claim]:
    if evidence.kind not in ROAD_KINDS or evidence.reference is None or (change := evidence.reference.network) is None:
        return
    detectors, days, slots = evidence.readings.shape
    for day in range(days):
        start, factor = _common_factor(change, day)
        cells = day * slots + np.flatnonzero(hour_of_slot(slots) >= start)
        for detector in range(detectors if factor else 0):
            yield Claim(
                *(evidence.index, detector, cells, Reason.RESCALED, Fact.NETWORK_WIDE, MISFITS),
                factor=factor,
                figures={"factor": factor or 1},
            )
        if evidence.leads and (lag := _common_lag(change.shapes[: len(change.shapes) - days + day + 1])):
            cells, figures = day * slots + np.arange(slots), {"hours": lag * HOURS / change.shapes.shape[1]}
            for one in evidence.measures_led:
                for detector in range(detectors):
                    yield Claim(one.index, detector, cells, Reason.CLOCK, Fact.NETWORK_WIDE, MISFITS, figures=figures)


def _common_lag(shapes: Floats) -> int:
    """The hours by which the last of these days is late, or zero."""
    today, before = shapes[-1], shapes[-1 - BASE_DAYS : -1][::-1]
    if len(before) < WEEK or np.isnan(today).any():
        return 0
    usual = np.concatenate([median(before[back::WEEK], axis=0) for back in range(WEEK)])
    lags = np.arange(1 - len(today) // 2, len(today) // 2 + 1)
    moved = np.array([np.abs(np.roll(today, -lag) - usual[-1]).mean() for lag in lags])
    if not len(lags) or np.isnan(moved).any():
        return 0
    unmoved = np.fmin.reduce(np.abs(today - usual).mean(axis=1))
    ordinary = max(float(median(np.abs(before[WEEK:] - before[:-WEEK]).mean(axis=1), axis=0)[0]), LEAST_ERROR)
    return int(lags[moved.argmin()]) if moved.min() < min(SHARE_LEFT * unmoved, EXPLAINED * ordinary) else 0


def _common_factor(change: NetworkChange, day: int) -> tuple[int, float | None]:
    """The hour from which it holds, and the factor if there is one."""
    actual, usual = change.actual[:, day], change.usual[:, day]
    actual, usual = actual[actual.any(axis=1)], usual[actual.any(axis=1)]
    traffic = usual.sum(axis=0)
    with np.errstate(divide="ignore"):
        by_hour = median(np.log(np.maximum(ratio(actual, usual), 1e-6)), axis=0)[0]
    explained = ratio(from_hour(np.nan_to_num(by_hour.clip(-1, 1)) * traffic) ** 2, from_hour(traffic))
    explained[from_hour(traffic > 0) < SHORTEST_DAYS * len(traffic)] = np.nan
    if np.isnan(explained).all():
        return 0, None
    start = int(np.nanargmax(explained))
    if traffic[:start].sum() < (1 - TRAFFIC_SHARE) * traffic.sum():
        start = 0
    actual, usual = actual[:, start:], usual[:, start:]
    sizes = np.log(np.maximum(ratio(actual.sum(axis=1), usual.sum(axis=1)), 1e-6))
    size = float(median(sizes, axis=0)[0])
    if not abs(size) > max(SMALLEST, SIGMAS * np.nan_to_num(change.spread)):
        return 0, None
    leeway = max(WITHIN, WITHIN_SHARE * abs(size))
    even_detectors = np.mean(np.abs(sizes[np.isfinite(sizes)] - size) < leeway) >= DETECTOR_SHARE
    even_hours = np.average(np.abs(by_hour[start:] - size) < leeway, weights=traffic[start:]) >= TRAFFIC_SHARE
    return (start, float(np.exp(size))) if even_detectors and even_hours else (0, None)
