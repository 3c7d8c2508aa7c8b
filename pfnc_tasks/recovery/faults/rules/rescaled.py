"""Every detector off by one factor: a load cut short, counts that became hourly rates, km/h that became mph.

With f the median over the detectors of log(Σ actual / Σ usual), for a whole day or from some hour on, the readings are
doubted if |f| > max(0.35, 5σ), where σ is the network's own spread. Nine in ten detectors, and the hours with 85% of
the traffic, must be within max(0.1, |f| / 6) of f: weather and holidays are never that even. The readings are kept,
since either level may be the right one.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.evidence.comparison import from_hour
from pfnc_tasks.recovery.faults.evidence.network import NetworkChange, network_change
from pfnc_tasks.recovery.faults.flags import Finding
from pfnc_tasks.recovery.stats.robust import median, ratio

SMALLEST, SIGMAS = 0.35, 5.0  # a change from mph to km/h is 0.48
WITHIN, WITHIN_SHARE = 0.1, 1 / 6
DETECTOR_SHARE, TRAFFIC_SHARE = 0.9, 0.85
SHORTEST_DAYS = 1 / 4


def find(context: Context) -> Iterator[Finding]:
    if (change := context.cached(network_change)) is None:
        return
    hours, factor = np.zeros(change.usual.shape, dtype=bool), None
    for day in range(change.usual.shape[1]):
        start, factor = _common_factor(change, day)
        hours[:, day, start:] = factor is not None
    cells = change.compared.in_window(hours)
    yield Finding(
        cells,
        Reason.RESCALED,
        doubt=True,
        final=True,
        network_factor=factor if (cells[:, -1] & context.flags.unsettled[:, -1]).any() else None,
    )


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
