"""What the page says of each open problem, beyond its row of the table."""

from typing import Any

import numpy as np

from pfnc_tasks.core.days import from_instant
from pfnc_tasks.report.charts.labels import unit_of
from pfnc_tasks.report.health.commands import commands_for
from pfnc_tasks.report.health.page.charts import Charts
from pfnc_tasks.report.health.page.evidence import last_days, point_edges
from pfnc_tasks.report.health.page.months import months_before
from pfnc_tasks.report.health.page.packing import packed, packed_json
from pfnc_tasks.report.health.page.sites import sites_of_problems
from pfnc_tasks.report.health.survey import Survey


def problems_data(survey: Survey, *, progress: bool) -> dict[str, Any]:
    """In the order of the table. A `chart` is a place among the charts of both `lastDays` and `months`."""
    settings, sites = survey.record.tallies.settings, sites_of_problems(survey)
    rows = {name: row for row, name in enumerate(survey.overall["detector_id"])}
    problems = [survey.problems[name] for name in rows if name in survey.problems]
    usual = list(settings.measures)[settings.flow or 0]
    charts: dict[tuple[str, str], int] = {}
    described: list[dict[str, Any]] = []
    for problem in problems:
        spell, symptom, site = problem.spell, problem.symptom, sites[problem.detector]
        measure = (*symptom.measures, usual)[0]
        names = filter(None, (problem.detector, site.partner))
        described.append(
            {
                "measure": measure,
                "unit": unit_of(measure, settings),
                "partly": spell.reason == "gap" and (symptom.partial or spell.intermittent or not symptom.whole),
                "why": symptom.why,
                "cabinet": site.title,
                "charts": [
                    {"row": rows[one], "chart": charts.setdefault((one, measure), len(charts))} for one in names
                ],
                "commands": commands_for(problem),
            }
        )
    recent = last_days(survey, list(charts), progress=progress)
    months = months_before(survey, list(charts), progress=progress)
    edges = point_edges(recent, settings.timezone)
    for problem, own in zip(problems, described, strict=True):
        if (onset := problem.spell.onset) is not None:
            own["hour"] = _hour(onset, settings.timezone)
            if onset >= edges[0]:
                own["onset"] = round(float(np.interp(onset, edges, np.arange(len(edges)))), 2)
    return {
        "problems": packed_json(described),
        "lastDays": _charts(recent) | {"hours": [_hour(edge, settings.timezone) for edge in edges[:-1].tolist()]},
        "months": months and _charts(months),
    }


def _hour(instant: int, timezone: str) -> str:
    return f"{from_instant(instant, timezone):%H:%M}"


def _charts(charts: Charts) -> dict[str, Any]:
    return {
        "first": charts.first,
        "days": charts.days,
        "length": charts.points.shape[2],
        "points": packed(charts.points.tobytes()),
        "limits": packed(charts.limits.astype("<f4").tobytes()),
        "extremes": packed(charts.extremes.astype("<f4").tobytes()),
    }
