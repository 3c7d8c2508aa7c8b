"""The months before a problem: daily means of the readings, from the history's summaries."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from pfnc_tasks.core.days import DAY, date_range
from pfnc_tasks.errors import PfncError
from pfnc_tasks.report.health.page.charts import LAYERS, Charts
from pfnc_tasks.report.health.survey import Survey
from pfnc_tasks.report.published import tracked
from pfnc_tasks.warehouse.summaries import Summaries

_FEWEST_DAYS, _MOST_DAYS = 182, 371
_DAYS_BEFORE = 91  # the oldest problem
_MOST_POINTS = 1_000_000  # over all charts, so that the page stays small
_FEWEST_HOURS = 0.75  # of those of the detector's fullest day: a mean of fewer would mostly show which hours they were


def months_before(survey: Survey, wanted: Sequence[tuple[str, str]], *, progress: bool) -> Charts | None:
    """A chart for each (detector, measure). None if the warehouse has no summaries of these settings."""
    if not wanted:
        return None
    settings = survey.record.tallies.settings
    age = max((survey.last - problem.spell.since).days for problem in survey.problems.values())
    length = min(max(age + _DAYS_BEFORE, _FEWEST_DAYS), _MOST_DAYS, _MOST_POINTS // len(wanted))
    days = date_range(survey.last - (length - 1) * DAY, survey.last)
    numbers = {measure: number for number, measure in enumerate(settings.measures)}
    columns = np.array([numbers.get(measure, -1) for _, measure in wanted])
    sums, hours = np.zeros((2, len(wanted), len(days)))
    summaries = Summaries(settings, writing=False)
    with suppress(PfncError):  # the page stands without these charts
        for number, day in enumerate(tracked(days, "Reading the history", progress=progress)):
            if summary := summaries.load([day]).get(day):
                places = {name: row for row, name in enumerate(summary.detectors.tolist())}
                rows = np.array([places.get(name, -1) for name, _ in wanted])
                found = (rows >= 0) & (columns >= 0)
                hourly = summary.cells["hourly"][rows[found], columns[found]].astype(float)
                sums[found, number], hours[found, number] = np.nansum(hourly, axis=1), (~np.isnan(hourly)).sum(axis=1)
    if not hours.any():
        return None
    first = int(hours.any(axis=0).argmax())
    enough = hours >= np.maximum(_FEWEST_HOURS * hours.max(axis=1, keepdims=True), 1)
    series = np.full((len(wanted), len(LAYERS), len(days) - first, 1), np.nan, np.float32)
    series[:, : LAYERS.index("expected")] = (sums / np.where(enough, hours, np.nan))[:, None, first:, None]
    return Charts.of(days[first], series)
