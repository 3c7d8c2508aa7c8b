"""One detector's published days."""

from collections.abc import Sequence
from datetime import date

from matplotlib.figure import Figure

from pfnc_tasks.config import Settings
from pfnc_tasks.core.wording import date_ranges, did_you_mean, some_of
from pfnc_tasks.errors import DataError
from pfnc_tasks.report.charts.canvas import literal, new_figure
from pfnc_tasks.report.charts.readings import Panel, draw_panels
from pfnc_tasks.report.charts.trace import Trace, traces_by_detector
from pfnc_tasks.report.published import Published
from pfnc_tasks.warehouse.reader import read_day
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
    traces = _traces(store, detector, days)
    if not traces:
        hint = _hint(detector, _detectors(store, days[-1]))
        raise DataError(f"No detector named {detector!r} is published for {date_ranges(days)}.{hint}")
    if measure is not None and measure not in traces:
        raise DataError(
            f"No measure named {measure!r} is published for {date_ranges(days)}.{_hint(measure, [*traces])}"
        )
    names = [name for name in dict.fromkeys([*settings.measures, *traces]) if name in traces]
    panels = [Panel(traces[name], name) for name in names if measure in (None, name)]
    figure = new_figure(10, 1.2 + 2 * len(panels))
    draw_panels(figure, panels, settings, columns=1)
    name, options = literal(label or detector, 70)
    figure.suptitle(f"Detector {name}, {date_ranges(days, 2)}", fontsize=11, **options)
    return figure


def _traces(store: Store, detector: str, days: Sequence[date]) -> dict[str, Trace]:
    """By measure, over all the days that have it."""
    by_day = [own for day in days for _, own in traces_by_detector(store, day, [detector])]
    measures = dict.fromkeys(name for own in by_day for name in own)
    return {name: Trace.joined([own[name] for own in by_day if name in own]) for name in measures}


def _detectors(store: Store, day: date) -> list[str]:
    footer = store.provenance(day)
    return sorted(name for block in read_day(store, footer, ()) for name in block.detectors) if footer else []


def _hint(name: str, known: Sequence[str]) -> str:
    return did_you_mean(name, known) or f" There are: {some_of(map(repr, known))}."
