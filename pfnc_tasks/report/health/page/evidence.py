"""The last days of some detectors: what they sent, beside what was expected."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints
from pfnc_tasks.core.days import DAY, date_range, midnight, to_instant
from pfnc_tasks.core.reasons import Reason, Status
from pfnc_tasks.errors import DataError
from pfnc_tasks.report.charts.trace import Trace, traces_by_detector
from pfnc_tasks.report.health.page.charts import LAYERS, Charts
from pfnc_tasks.report.health.survey import Survey
from pfnc_tasks.report.published import tracked

_DAYS = 14
_POINTS_A_DAY = (96, 48, 24, 12, 6)
_MOST_POINTS = 1_500_000  # over all charts, each of three bytes, so that the page stays small
_COLUMNS = ("raw", "value", "expected", "status", "reason")


def last_days(survey: Survey, wanted: Sequence[tuple[str, str]], *, progress: bool) -> Charts:
    """A chart for each (detector, measure)."""
    record = survey.record
    days = date_range(max(survey.last - (_DAYS - 1) * DAY, min(record.tallies.versions)), survey.last)
    fitting = (count for count in _POINTS_A_DAY if count * len(days) * len(wanted) <= _MOST_POINTS)
    tallies = {tally.date: tally for tally in record.earlier(days)}
    count = min(
        next(fitting, _POINTS_A_DAY[-1]), *(int(DAY.total_seconds()) // one.interval for one in tallies.values())
    )
    places: dict[str, dict[str, int]] = defaultdict(dict)
    for place, (name, measure) in enumerate(wanted):
        places[name][measure] = place
    series = np.full((len(wanted), len(LAYERS), len(days), count), np.nan, np.float32)
    for day in tracked(list(tallies) if wanted else [], "Gathering evidence", progress=progress):
        with suppress(DataError):  # the chart then has a blank day
            for name, traces in traces_by_detector(record.tallies.store, day, places, _COLUMNS):
                for measure in places[name].keys() & traces.keys():
                    series[places[name][measure], :, days.index(day)] = _points(traces[measure], count)
    return Charts.of(days[0], series)


def point_edges(charts: Charts, timezone: str) -> Ints:
    """The instant at which each point starts, and then that at which the last ends."""
    days = date_range(charts.first, charts.first + charts.days * DAY)
    midnights = [to_instant(midnight(day, timezone)) for day in days]
    places = np.linspace(0, charts.days, charts.points.shape[2] + 1)
    return np.asarray(np.rint(np.interp(places, np.arange(len(days)), midnights)), np.int64)


def _points(trace: Trace, count: int) -> Floats:
    """By (one of `LAYERS`, point). A day on which the clocks change is stretched to the same points."""
    cells = trace.cells
    expected = np.where(cells["status"] == Status.OBSERVED, cells["expected"], cells["value"])
    readings = cells["raw"].clip(-1e30, 1e30)
    layers = np.stack([readings, expected, cells["reason"] > Reason.GAP])
    starts, given = np.arange(count) * len(cells) // count, ~np.isnan(layers)
    totals, numbers = (np.add.reduceat(one, starts, axis=1, dtype=float) for one in (np.where(given, layers, 0), given))
    mean, *others = totals / np.where(numbers, numbers, np.nan)
    return np.stack([mean, np.fmin.reduceat(readings, starts), np.fmax.reduceat(readings, starts), *others])
