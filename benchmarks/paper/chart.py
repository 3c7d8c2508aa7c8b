"""RMSE against the amount of damage: a row of panels for each tensor, a column for each experiment."""

from dataclasses import replace
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator, PercentFormatter

from benchmarks.paper.cache import Results
from benchmarks.paper.cases import EXPERIMENTS, Case, Experiment
from benchmarks.paper.methods import BASELINES, METHODS, Method
from benchmarks.paper.tensors import TENSORS, Tensor

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = dict(zip(METHODS, ("#999999", "#E69F00", "#CC79A7", "#009E73", "#56B4E9", "#0072B2", "#000000"), strict=True))
MARKERS = dict(zip(METHODS, "v^sDPXo", strict=True))


def draw_chart(path: Path, results: Results) -> None:
    figure = Figure(figsize=(10, 14), layout="constrained")
    panels = figure.subplots(len(TENSORS), len(EXPERIMENTS), sharex="col")
    lines: dict[Method, Line2D] = {}
    for row, tensor in zip(panels, TENSORS, strict=True):
        row[0].set_ylabel(tensor.title)
        for axes, experiment in zip(row, EXPERIMENTS, strict=True):
            lines |= _panel(axes, tensor, experiment, results)
    for top, bottom, experiment in zip(panels[0], panels[-1], EXPERIMENTS, strict=True):
        top.set_title(experiment.title, fontsize="medium")
        bottom.set_xlabel(f"Share of readings: {experiment.varies}")
    figure.legend(
        handles=[lines[method] for method in METHODS if method in lines],
        title="RMSE on hidden readings, in each tensor's units (log scale; lower is better). Baselines are dashed.",
        loc="outside upper center",
        ncols=len(METHODS),
        frameon=False,
        handlelength=3,
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def _panel(axes: Axes, tensor: Tensor, experiment: Experiment, results: Results) -> dict[Method, Line2D]:
    damages = list(experiment.damages)
    if experiment.varies == "outliers":
        damages.insert(0, replace(damages[0], outlier_percent=0))
    cases = {experiment.percent(damage): Case(tensor, damage) for damage in damages}
    lines = {}
    for method in METHODS:
        points = {percent: results[method, case].rmse for percent, case in cases.items() if (method, case) in results}
        if points:
            (lines[method],) = axes.plot(
                list(points),
                list(points.values()),
                label=method.title,
                color=COLOURS[method],
                marker=MARKERS[method],
                markersize=4,
                linestyle="--" if method in BASELINES else "-",
                linewidth=1.1 if method in BASELINES else 1.6,
            )
    _scale(axes, list(cases))
    return lines


def _scale(axes: Axes, percents: list[int]) -> None:
    axes.set_xticks(percents)
    axes.xaxis.set_major_formatter(PercentFormatter(decimals=0))
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 6 * low else (1, 1.5, 2, 3, 4, 5, 7)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_locator(NullLocator())
    axes.grid(axis="y", color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
