"""`pfnc health`."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pfnc_flows.cli.options import DEFAULT_CONFIG, Config, End, Format, Start, console, errors
from pfnc_flows.cli.tables import write_table

if TYPE_CHECKING:
    import pandas as pd


def health(
    *,
    start: Start = None,
    end: End = None,
    by: Literal["month", "quarter"] | None = None,
    format: Format = "table",
    html: Path | None = None,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """List the detectors, worst first: what is broken, and since when.

    Args:
        by: Give each detector a row for each month or quarter, to show the trend.
        html: Write a page to this file, which any browser opens with no network. It takes the place of the table, but
            not of csv or json.
    """
    from pfnc_tasks.config import load_settings

    settings = load_settings(config, needs_source=False)

    from pfnc_tasks.report.health.page.writing import check_destination, write_page
    from pfnc_tasks.report.health.survey import survey_range

    if html:
        check_destination(html := html.expanduser())
    survey = survey_range(settings, start, end, progress=True)
    if html:
        write_page(survey, html, progress=True)
    if format != "table":
        write_table([survey.table(by)], format)
    elif by or not html:
        write_table([_for_reading(survey.table(by))], format, {"good": ".1%"})
    if format == "table":
        (console if html and not by else errors).print(survey.summary())
    if html:
        (console if format == "table" else errors).print(f"Wrote {html}")


def _for_reading(table: "pd.DataFrame") -> "pd.DataFrame":
    """The columns that fit a terminal."""
    since = table["since"].astype("str") + table["since_exact"].map({False: " or earlier"}).astype("str").fillna("")
    marked = table["acknowledged"] & (table["problem"] != "excluded")
    problem = table["problem"].mask(marked, table["problem"] + " (acknowledged)")
    shown = table.assign(since=since, problem=problem).rename(columns={"detector_id": "detector", "good_share": "good"})
    wanted = ["detector", "name", "period", "days", "good", "problem", "since", "recurrence", "diagnosis"]
    return shown[[name for name in wanted if name in shown and (name != "name" or (shown["name"] != "").any())]]
