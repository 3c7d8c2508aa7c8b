"""One detector's published days."""

from collections.abc import Sequence
from datetime import date

from matplotlib.figure import Figure

from pfnc_tasks.config import Settings
from pfnc_tasks.core.wording import date_ranges
from pfnc_tasks.errors import DataError
from pfnc_tasks.report.charts.canvas import literal, new_figure
from pfnc_tasks.report.charts.readings import Panel, draw_panels
from pfnc_tasks.report.charts.trace import detector_traces
from pfnc_tasks.report.published import Published
from pfnc_tasks.warehouse.store import Store


def published_days(settings: Settings, last: date | None, count: int) -> list[date]:
    """Those among `count` days that end on `last`, or on the last that is published."""
    published = Published.of(settings).days
    last = last or published[-1]
    if not (days := [day for day in published if 0 <= (last - day).days < count]):
        raise DataError(f"{last} is not published. The warehouse has {date_ranges(published)}.")
    return days


def detector_chart(
    settings: Settings, detector: str, days: Sequence[date], measure: str | None = None, label: str | None = None
) -> Figure:
    store = Store.of(settings)
    traces = detector_traces(store, detector, days, measure)
    names = [name for name in dict.fromkeys([*settings.measures, *traces]) if name in traces]
    panels = [Panel(traces[name], name) for name in names]
    figure = new_figure(10, 1.2 + 2 * len(panels))
    draw_panels(figure, panels, settings, columns=1)
    name, options = literal(label or detector, 70)
    figure.suptitle(f"Detector {name}, {date_ranges(days, 2)}", fontsize=11, **options)
    return figure
