"""One detector's published days."""

from collections.abc import Sequence
from datetime import date

from matplotlib.figure import Figure

from pfnc_tasks.config import Settings
from pfnc_tasks.core.days import DAY
from pfnc_tasks.core.wording import date_ranges
from pfnc_tasks.detectors.table import DetectorTable, Place
from pfnc_tasks.errors import DataError
from pfnc_tasks.report.charts.canvas import literal, new_figure
from pfnc_tasks.report.charts.daily import daily_trace
from pfnc_tasks.report.charts.labels import adds_up, unit_of
from pfnc_tasks.report.charts.readings import PARTNER_COLOURS, Panel, draw_panels
from pfnc_tasks.report.charts.trace import Trace, daily_traces, measures_asked
from pfnc_tasks.report.health.scopes import site_of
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
    settings: Settings,
    detector: str,
    days: Sequence[date],
    measure: str | None = None,
    table: DetectorTable | None = None,
    *,
    daily: bool = False,
) -> Figure:
    """With the others of its site, if the table has any. With `daily`, each day is one point."""
    store, table = Store.of(settings), table or DetectorTable()
    partners = _partners(table, detector, days[-1])
    traces = daily_traces(store, [detector, *partners], days)
    asked = measures_asked(store, traces, detector, days, measure)

    def trace(name: str, measure: str) -> Trace:
        own = traces[name][measure]
        return daily_trace(own, adds_up=adds_up(measure, settings)) if daily else Trace.joined(own)

    panels = [
        Panel(
            trace(detector, name),
            name,
            partners={table.label(one, days[-1]): trace(one, name) for one in partners if name in traces.get(one, ())},
            unit=_daily_unit(name, settings) if daily else None,
        )
        for name in dict.fromkeys([*settings.measures, *asked])
        if name in asked
    ]
    figure = new_figure(10, 1.2 + 2 * len(panels))
    draw_panels(figure, panels, settings.model_copy(update={"interval": DAY}) if daily else settings, columns=1)
    name, options = literal(table.label(detector, days[-1]), 70)
    figure.suptitle(f"Detector {name}, {date_ranges(days, 2)}", fontsize=11, **options)
    return figure


def _partners(table: DetectorTable, detector: str, day: date) -> list[str]:
    """Those of another direction come first. A total is none, since it holds the detector's own readings."""
    own = table.stay(detector, day).place or Place()
    if not (site := site_of(detector, own)):
        return []
    stays = (table.stay(name, day) for name in table.detectors if name != detector)
    there = [
        (stay.place.direction == own.direction, stay.detector)
        for stay in stays
        if stay.place and not stay.sum_of and site_of(stay.detector, stay.place) == site
    ]
    return [name for _, name in sorted(there)[: len(PARTNER_COLOURS)]]


def _daily_unit(measure: str, settings: Settings) -> str:
    if adds_up(measure, settings):
        return f"{settings.measures[measure].unit or 'vehicles'}/day"
    return ", ".join(filter(None, (unit_of(measure, settings), "daily mean")))
