"""Put the page together. Users' text reaches it only as JSON, which the scripts insert as text."""

import json
from importlib.resources import files
from string import Template
from typing import Any

from pfnc_tasks.core.reasons import REASON_NAMES
from pfnc_tasks.detectors.table import Place
from pfnc_tasks.report.health.page.calendar import KINDS, calendar_of
from pfnc_tasks.report.health.page.charts import HIGHEST, MARKS, NO_VALUE
from pfnc_tasks.report.health.page.packing import packed
from pfnc_tasks.report.health.page.problems import problems_data
from pfnc_tasks.report.health.survey import Survey

_SCRIPTS = ("shared", "pointing", "search", "list", "calendar", "map", "chart", "evidence", "paper", "main")


def document(survey: Survey, *, progress: bool = False) -> str:
    assets = files("pfnc_tasks.report.health.page") / "assets"
    data = json.dumps(_data(survey, progress=progress), separators=(",", ":"), allow_nan=False, default=str)
    return Template((assets / "page.html").read_text("utf-8")).substitute(
        _headlines(survey),
        style=(assets / "page.css").read_text("utf-8"),
        script="\n".join((assets / f"{name}.js").read_text("utf-8") for name in _SCRIPTS),
        data=data.replace("<", "\\u003c"),  # so that no name can end the script element
    )


def _headlines(survey: Survey) -> dict[str, object]:
    table, days = survey.overall, survey.record.days
    counts = {
        "detectors": len(table),
        "problems": len(survey.problems),
        "recent": sum(problem.is_recent for problem in survey.problems.values()),
        "silent": (table["problem"] == "gap").sum(),
        "degraded": sum(day.degraded for day in days),
        "days": len(days),
    }
    good = (table["good_share"] * table["days"]).sum() / max(table["days"].sum(), 1)
    figures = {name: f"{count:,}" for name, count in counts.items()}
    return {**figures, "good": f"{good:.1%}", "first": days[0].date, "last": survey.last}


def _data(survey: Survey, *, progress: bool) -> dict[str, Any]:
    record, table = survey.record, survey.overall
    first = record.days[0].date
    places = [record.table.stay(name, survey.last).place or Place() for name in table["detector_id"]]
    shown = table.drop(columns=["absent_share", "faulty_share", "doubted_share"])
    columns = shown.round(6).astype(object).where(shown.notna(), None).to_dict("list")
    columns["coordinates"], columns["site"] = [one.coordinates for one in places], [one.site for one in places]
    columns["retired"] = record.out_of_service(survey.last)[table.index].astype(int).tolist()
    return {
        "first": first,
        "days": (survey.last - first).days + 1,
        "degraded": [(day.date - first).days for day in record.days if day.degraded],
        "notices": list(survey.notices(first, survey.last, causes=False)),
        "columns": columns,
        "kinds": KINDS,
        "reasons": REASON_NAMES,
        "calendar": packed(calendar_of(survey).tobytes()),
        "bytes": {"highest": HIGHEST, "none": NO_VALUE, **MARKS},
        **problems_data(survey, progress=progress),
    }
