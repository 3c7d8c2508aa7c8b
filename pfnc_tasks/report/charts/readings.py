"""Raw against cleaned readings, with the interval of each estimate and the reason for each fault."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from pfnc_tasks.config import Method
from pfnc_tasks.config.durations import milliseconds
from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.reasons import FAULTS, Reason, Status
from pfnc_tasks.report.charts.canvas import GREY, INK, literal, local_clock, on_axis, tidy
from pfnc_tasks.report.charts.labels import unit_of
from pfnc_tasks.report.charts.trace import Trace

PARTNER_COLOURS = ("#c9a96a", "#8fbf9f")

_ESTIMATE = "#1673d1"
_LONGEST_CLOCK_CHANGE = 2 * 3_600_000
_KEYS_IN_A_ROW, _KEY_INCHES = 4, 0.18
_HEADROOM = 1.5  # a fault further than this many ranges from the readings is drawn at the edge, lest it flatten them


@dataclass(frozen=True)
class Panel:
    trace: Trace
    measure: str
    title: str = ""
    truth: Floats | None = None
    partners: Mapping[str, Trace] = field(default_factory=dict)
    """By label: other detectors of its site."""
    unit: str | None = None
    """If it is not the measure's own."""


def draw_panels(figure: Figure | SubFigure, panels: Sequence[Panel], method: Method, columns: int) -> None:
    """On one clock, with one legend."""
    rows, slot = -(-len(panels) // columns), milliseconds(method.interval)
    span = min(panel.trace.starts[0] for panel in panels), max(panel.trace.starts[-1] for panel in panels) + slot
    for number, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, number)
        _draw(_Plotter(axes, panel.trace.starts, slot, *_limits(panel)), panel, doubts=method.on_fault == "replace")
        axes.set_xlim(*on_axis(span))
        _label(axes, panel, method, 12 // columns)
        if number > len(panels) - columns:
            axes.set_xlabel(f"Local time, {method.timezone}", fontsize=8)
        else:
            axes.tick_params(labelbottom=False)
    keys = {label: key for axes in figure.axes for key, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    across = min(len(keys), _KEYS_IN_A_ROW)
    legend = figure.legend(keys.values(), keys, loc="outside lower center", ncols=across, fontsize=8, frameon=False)
    for text in legend.get_texts():
        text.update(literal(text.get_text())[1])
    if isinstance(figure, Figure):  # a long legend must not squeeze the panels
        figure.set_figheight(figure.get_figheight() + _KEY_INCHES * max(len(keys) // _KEYS_IN_A_ROW - 2, 0))


@dataclass(frozen=True)
class _Plotter:
    """Draws chosen slots within the limits, and breaks the line at the others and at days that are not published."""

    axes: Axes
    starts: Ints
    slot: int
    low: float
    high: float

    def line(self, values: Floats, shown: Mask, label: str, **style: Any) -> None:
        if (shown := shown & ~np.isnan(values)).any():
            x, y = self._points(self.starts[:, None] + self.slot // 2, values, shown)
            drawn = np.pad(~np.isnan(y), 1)
            alone = np.flatnonzero(drawn[1:-1] & ~drawn[:-2] & ~drawn[2:]).tolist()  # no line would show these
            dots: dict[str, Any] = {"marker": ".", "markersize": 2, "markevery": alone}
            self.axes.plot(x, y, label=label, **dots | style)

    def band(self, bottom: Floats, top: Floats, shown: Mask, label: str, colour: str) -> None:
        if shown.any():
            edges = np.column_stack([self.starts, self.starts + self.slot])
            (x, below), (_, above) = (self._points(edges, side, shown) for side in (bottom, top))
            self.axes.fill_between(x, below, above, color=colour, alpha=0.3, linewidth=0, label=label)

    def _points(self, instants: Ints, values: Floats, shown: Mask) -> tuple[Floats, Floats]:
        each = instants.shape[1]
        breaks = each * (np.flatnonzero(np.diff(self.starts) > self.slot + _LONGEST_CLOCK_CHANGE) + 1)
        y = np.where(shown, values.clip(self.low, self.high), np.nan).repeat(each)
        return np.insert(on_axis(instants.ravel()), breaks, np.nan), np.insert(y, breaks, np.nan)


def _draw(plotter: _Plotter, panel: Panel, *, doubts: bool) -> None:
    """With `doubts`, a reading that is kept in spite of its fault has a hollow mark."""
    trace, raw = panel.trace, panel.trace["raw"]
    observed, faulty = trace["status"] == Status.OBSERVED, np.isin(trace["reason"], FAULTS)
    floor, ceiling = np.full(len(raw), plotter.low), np.full(len(raw), plotter.high)
    plotter.line(raw, observed & ~faulty, "reading, kept", color=INK, linewidth=0.9)
    plotter.line(trace["value"], ~observed, "estimate", color=_ESTIMATE, linewidth=1.2, zorder=3)
    plotter.band(trace["lower"], trace["upper"], ~np.isnan(trace["lower"]), "90% interval", Reason.GAP.colour)
    plotter.line(trace["expected"], observed & faulty, "expected", color=_ESTIMATE, linewidth=1, linestyle="--")
    plotter.band(floor, ceiling, trace["status"] == Status.MISSING, "missing", GREY)
    if panel.truth is not None:
        plotter.line(panel.truth, panel.truth != raw, "truth", color="#7d8791", linewidth=0.8)
    for colour, (name, other) in zip(PARTNER_COLOURS, panel.partners.items(), strict=False):
        kept, label = other["status"] == Status.OBSERVED, f"at its site: {literal(name, 32)[0]}"
        replace(plotter, starts=other.starts).line(other["raw"], kept, label, color=colour, linewidth=0.8, zorder=1)
    beyond = (raw < plotter.low) | (raw > plotter.high)
    for reason in reversed(list(Reason)[1:]):
        name, marked = reason.name.lower(), trace["reason"] == reason
        label = {Reason.GAP: "partial count", Reason.EVENT: "event, kept"}.get(reason, name.replace("_", " "))
        dots = {"linestyle": "", "markevery": None, "markersize": 4, "color": reason.colour, "zorder": 4}
        doubted = marked & observed & faulty & doubts
        plotter.line(raw, marked & ~doubted & ~beyond, label, **dots)
        hollow = dots | {"marker": "o", "markersize": 3, "markerfacecolor": "white", "markeredgewidth": 0.7}
        plotter.line(raw, doubted & ~beyond, f"{label}, doubted", **hollow)
        plotter.line(raw, marked & beyond, f"{label}, off the scale", marker="x", clip_on=False, **dots)
    plotter.axes.set_ylim(plotter.low, plotter.high)


def _limits(panel: Panel) -> tuple[float, float]:
    trace = panel.trace
    faulty = np.isin(trace["reason"], FAULTS)
    flagged = faulty & (trace["status"] == Status.OBSERVED)
    truth = np.zeros(0) if panel.truth is None else panel.truth
    others = (other["value"][~np.isin(other["reason"], FAULTS)] for other in panel.partners.values())
    own = trace["value"][~flagged], trace["upper"], trace["expected"][flagged]
    plausible = np.concatenate([*own, *others, truth, [0]])
    plausible, raw = plausible[np.isfinite(plausible)], trace["raw"][np.isfinite(trace["raw"])]
    reach = _HEADROOM * np.ptp(plausible) or np.inf
    shown = np.concatenate([plausible, raw[(raw >= plausible.min() - reach) & (raw <= plausible.max() + reach)]])
    margin = 0.04 * float(np.ptp(shown)) or 1.0
    return float(shown.min()) - margin, float(shown.max()) + margin


def _label(axes: Axes, panel: Panel, method: Method, most_ticks: int) -> None:
    tidy(axes)
    local_clock(axes, method.timezone, most_ticks)
    axes.grid(axis="y", color="#e8ebef", linewidth=0.6)
    axes.set_axisbelow(True)
    measure, options = literal(panel.measure, 24)
    unit, unit_options = literal(panel.unit or unit_of(panel.measure, method), 24)
    options["fontfamily"] += unit_options["fontfamily"]
    axes.set_ylabel(f"{measure}\n({unit})" if unit else measure, fontsize=8, **options)
    if panel.title:
        text, options = literal(panel.title, 48)
        axes.set_title(text, loc="left", fontsize=9, **options)
