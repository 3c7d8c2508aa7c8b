"""Raw against cleaned readings, with the interval of each estimate and the reason for each fault."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pfnc_tasks.arrays import Floats, Mask
from pfnc_tasks.charts.canvas import COLOURS, INK, literal, local_clock, new_figure, tidy
from pfnc_tasks.charts.trace import Trace
from pfnc_tasks.cleaning.cells import Status
from pfnc_tasks.config import Method
from pfnc_tasks.config.durations import format_duration, milliseconds
from pfnc_tasks.recovery.types import FAULTS, Reason

_MILLISECONDS_A_DAY = 86_400_000  # matplotlib counts time in days since 1970
_HEADROOM = 1.5  # a fault further than this many ranges from the readings is drawn at the edge, lest it flatten them


@dataclass(frozen=True)
class Panel:
    trace: Trace
    measure: str
    title: str = ""
    truth: Floats | None = None


def unit_of(measure: str, method: Method) -> str:
    """Empty if it is not known: a speed may be in any unit."""
    if (settings := method.measures.get(measure)) is None:
        return ""
    return settings.unit or (f"vehicles/{format_duration(method.interval)}" if settings.kind == "count" else "")


def readings_chart(panels: Sequence[Panel], method: Method, title: str = "", columns: int = 1) -> Figure:
    rows = -(-len(panels) // columns)
    figure = new_figure(10, 0.9 + rows * (2.1 if columns == 1 else 1.7))
    grid = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes, panel in zip(grid, panels, strict=False):
        _draw(axes, panel, method)
    for axes in grid[len(panels) :]:
        axes.remove()
    for axes in grid[: len(panels)][-columns:]:
        axes.set_xlabel(f"Local time, {method.timezone}", fontsize=8)
    keys = {label: key for axes in figure.axes for key, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=min(len(keys), 7), fontsize=8, frameon=False)
    if title:
        text, options = literal(title, 110)
        figure.suptitle(text, fontsize=11, **options)
    return figure


def _draw(axes: Axes, panel: Panel, method: Method) -> None:
    trace, slot = panel.trace, milliseconds(method.interval)
    starts = trace.starts / _MILLISECONDS_A_DAY
    width = slot / _MILLISECONDS_A_DAY
    breaks = np.flatnonzero(np.diff(trace.starts) > max(2 * slot, 3_600_000)) + 1  # days that are not published
    low, high = _limits(panel)

    def line(values: Floats, shown: Mask, label: str, **style: object) -> None:
        if (shown := shown & ~np.isnan(values)).any():
            x, y = starts + width / 2, np.where(shown, values.clip(low, high), np.nan)
            alone = np.insert(shown & ~np.r_[False, shown[:-1]] & ~np.r_[shown[1:], False], breaks, False)
            dots = {"marker": ".", "markersize": 3, "markevery": alone if alone.any() else []}
            axes.plot(np.insert(x, breaks, np.nan), np.insert(y, breaks, np.nan), label=label, **dots | style)  # type: ignore[arg-type]

    def band(bottom: Floats, top: Floats, shown: Mask, label: str, colour: str) -> None:
        if shown.any():
            x = np.column_stack([starts, starts + width]).ravel()
            y = [np.where(shown, side.clip(low, high), np.nan).repeat(2) for side in (bottom, top)]
            edges = (np.insert(values, 2 * breaks, np.nan) for values in (x, *y))
            axes.fill_between(*edges, color=colour, alpha=0.25, linewidth=0, label=label)

    observed, faulty = trace["status"] == Status.OBSERVED, np.isin(trace["reason"], FAULTS)
    floor, ceiling = np.full(len(starts), low), np.full(len(starts), high)
    line(trace["raw"], observed & ~faulty, "reading, kept", color=INK, linewidth=0.9)
    line(trace["value"], ~observed, "estimate", color="#1673d1", linewidth=1.3, zorder=3)
    band(trace["lower"], trace["upper"], ~np.isnan(trace["lower"]), "90% interval", COLOURS["imputed"])
    line(trace["expected"], observed & faulty, "expected", color="#1673d1", linewidth=1, linestyle="--")
    band(floor, ceiling, trace["status"] == Status.MISSING, "missing", "#9aa3ad")
    if panel.truth is not None:
        line(panel.truth, ~observed, "truth", color="#7d8791", linewidth=0.8)
    for reason in (*FAULTS, Reason.MANUAL, Reason.GAP, Reason.EVENT):
        name = reason.name.lower()
        label = {"gap": "partial count", "event": "event, kept"}.get(name, name.replace("_", " "))
        dots = {"linestyle": "", "markevery": None, "color": COLOURS.get(name, "#7d8791"), "clip_on": False}
        marked, beyond = trace["reason"] == reason, (trace["raw"] < low) | (trace["raw"] > high)
        line(trace["raw"], marked & ~beyond, label, markersize=5, zorder=4, **dots)
        line(trace["raw"], marked & beyond, f"{label}, off the scale", marker="x", markersize=5, zorder=4, **dots)
    axes.set(xlim=(starts[0], starts[-1] + width), ylim=(low, high))
    _label(axes, panel, method)


def _limits(panel: Panel) -> tuple[float, float]:
    trace = panel.trace
    faulty = np.isin(trace["reason"], FAULTS)
    flagged = faulty & (trace["status"] == Status.OBSERVED)
    sound = np.concatenate([trace["value"][~flagged], trace["upper"], trace["expected"][flagged], [0]])
    sound, raw = sound[np.isfinite(sound)], trace["raw"][np.isfinite(trace["raw"])]
    reach = _HEADROOM * np.ptp(sound) or np.inf
    shown = np.concatenate([sound, raw[(raw >= sound.min() - reach) & (raw <= sound.max() + reach)]])
    margin = 0.04 * float(np.ptp(shown)) or 1.0
    return float(shown.min()) - margin, float(shown.max()) + margin


def _label(axes: Axes, panel: Panel, method: Method) -> None:
    tidy(axes)
    local_clock(axes, method.timezone)
    axes.grid(axis="y", color="#e8ebef", linewidth=0.6)
    axes.set_axisbelow(True)
    measure, options = literal(panel.measure, 24)
    unit, unit_options = literal(unit_of(panel.measure, method), 20)
    options["fontfamily"] += unit_options["fontfamily"]
    axes.set_ylabel(f"{measure}\n({unit})" if unit else measure, fontsize=8, **options)
    if panel.title:
        text, options = literal(panel.title, 64)
        axes.set_title(text, loc="left", fontsize=9, **options)
