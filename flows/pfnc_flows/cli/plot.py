"""`pfnc plot`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter, validators

from pfnc_flows.cli.options import DEFAULT_CONFIG, Config, Day, console

_MOST_DAYS = 92  # beyond which single slots merge into a blur
_DAILY_DAYS, _MOST_DAILY_DAYS = 182, 3660


def plot(
    detector: str,
    /,
    *,
    date: Day | None = None,
    days: Annotated[int | None, Parameter(validator=validators.Number(gte=1, lte=_MOST_DAILY_DAYS))] = None,
    daily: bool = False,
    measure: str | None = None,
    output: Path | None = None,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Draw a detector's raw and cleaned readings, beside those of its site's other direction.

    Args:
        detector: Its name, as in the warehouse.
        date: The last day to draw, as YYYY-MM-DD. By default, the last that is published.
        days: How many days to draw. By default one, or half a year with --daily.
        daily: Draw each day as one point: its total, or its mean. More than 92 days are always drawn so.
        measure: The one measure to draw. By default, all.
        output: A .png, .svg or .pdf file. By default, a PNG in this folder, named for the detector and the days.
    """
    from pfnc_tasks.config import load_settings

    settings = load_settings(config, needs_source=False)

    from pfnc_tasks.report.charts.canvas import save
    from pfnc_tasks.report.charts.detector import detector_chart, published_days
    from pfnc_tasks.report.charts.labels import file_stem
    from pfnc_tasks.report.published import table_if_readable

    days = days or (_DAILY_DAYS if daily else 1)
    drawn, daily = published_days(settings, date, days), daily or days > _MOST_DAYS
    span = map(str, dict.fromkeys((drawn[0], drawn[-1])))
    name = "_".join([file_stem(detector), *([file_stem(measure)] if measure else []), *span, *["daily"] * daily])
    path = output.expanduser() if output else Path(f"{name}.png")
    table = table_if_readable(settings, "The chart lacks the detector's name and site.")
    save(detector_chart(settings, detector, drawn, measure, table, daily=daily), path)
    console.print(f"Wrote {path}")
