"""`pfnc plot`."""

import datetime
import logging
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter, validators

from pfnc_flows.cli.options import DEFAULT_CONFIG, Config, Day, console

_MOST_DAYS = 92


def plot(
    detector: str,
    /,
    *,
    date: Day | None = None,
    days: Annotated[int, Parameter(validator=validators.Number(gte=1, lte=_MOST_DAYS))] = 1,
    measure: str | None = None,
    output: Path | None = None,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Draw a detector's raw and cleaned readings.

    Args:
        detector: Its name, as in the warehouse.
        date: The last day to draw, as YYYY-MM-DD. By default, the last that is published.
        days: How many days to draw.
        measure: The one measure to draw. By default, all.
        output: A .png, .svg or .pdf file. By default, a PNG in this folder, named for the detector and the days.
    """
    from pfnc_tasks.config import load_settings

    settings = load_settings(config)

    from pfnc_tasks.report.charts.canvas import save
    from pfnc_tasks.report.charts.detector import detector_chart, published_days
    from pfnc_tasks.report.charts.labels import file_stem

    drawn = published_days(settings, date, days)
    span = map(str, dict.fromkeys((drawn[0], drawn[-1])))
    name = "_".join([file_stem(detector), *([file_stem(measure)] if measure else []), *span])
    path = output.expanduser() if output else Path(f"{name}.png")
    save(detector_chart(settings, detector, drawn, measure, _label(config, detector, drawn[-1])), path)
    console.print(f"Wrote {path}")


def _label(config: Path, detector: str, day: datetime.date) -> str:
    """The chart needs only the warehouse, so it is drawn even if the table of detectors cannot be read."""
    from pfnc_tasks.config import load_settings
    from pfnc_tasks.config.configure import configure
    from pfnc_tasks.detectors.table_source import read_table
    from pfnc_tasks.errors import PfncError

    settings = load_settings(config)
    try:
        in_database = settings.detectors.table or settings.detectors.query
        return read_table(configure(config) if in_database else settings).label(detector, day)
    except PfncError as error:
        logging.getLogger("pfnc").warning("The chart lacks the detector's name. %s", error)
        return detector
