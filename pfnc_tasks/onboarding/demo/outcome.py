"""The demo's published day, held against the truth."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from pfnc_tasks.config import Settings
from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.reasons import Status
from pfnc_tasks.onboarding.demo.scenario import FREEWAY_DETECTORS, PLANTED_FAULTS, Planted, Scenario
from pfnc_tasks.report.charts.canvas import GREY, new_figure, tidy
from pfnc_tasks.report.charts.readings import Panel, draw_panels
from pfnc_tasks.report.charts.trace import Trace, traces_by_detector
from pfnc_tasks.report.evaluation.baselines import interpolated
from pfnc_tasks.warehouse.store import Store

_JAM_MPH = 40


@dataclass(frozen=True)
class Outcome:
    """Arrays are (measure, detector, slot)."""

    scenario: Scenario
    traces: list[dict[str, Trace]]

    @staticmethod
    def read(scenario: Scenario, settings: Settings) -> "Outcome":
        traces = dict(traces_by_detector(Store.of(settings), scenario.truth.days[-1], scenario.truth.detectors))
        return Outcome(scenario, [traces[name] for name in scenario.truth.detectors])

    def published(self, column: str) -> Floats:
        return np.array([[traces[name][column] for traces in self.traces] for name in self.scenario.truth.measures])

    def planted(self, *kinds: Planted) -> Mask:
        return np.isin([codes[:, -1] for codes in self.scenario.planted.values()], kinds)

    def errors(self) -> dict[str, tuple[int, float, float]]:
        """By measure: the lost and faulty readings, and their MAE, as published and with gaps merely interpolated."""
        errors = {}
        each = zip(self.scenario.truth.measures.items(), self.planted(Planted.NO_READING, *PLANTED_FAULTS), strict=True)
        for ((name, truth), damaged), cleaned in zip(each, self.published("value"), strict=True):
            plain = interpolated(self.scenario.reported.measures[name])[:, -1]
            ours, theirs = (float(np.abs(values - truth[:, -1])[damaged].mean()) for values in (cleaned, plain))
            errors[name] = (int(damaged.sum()), ours, theirs)
        return errors

    def corrected(self, cells: Mask) -> tuple[int, int]:
        """How many of these were replaced, out of how many."""
        return int((self.published("status")[cells] == Status.CORRECTED).sum()), int(cells.sum())

    @property
    def jammed(self) -> Mask:
        """True readings in a queue."""
        return self.planted(Planted.NOTHING) & (self.scenario.truth.measures["speed"][:, -1] < _JAM_MPH)


def outcome_chart(outcome: Outcome, settings: Settings) -> Figure:
    figure = new_figure(11, 8)
    grid = figure.add_gridspec(2, height_ratios=(3, 5))
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    truth = outcome.scenario.truth
    speeds = {
        "Speed as reported (grey: no reading)": outcome.scenario.reported.measures["speed"][:, -1],
        "Cleaned": outcome.published("value")[list(truth.measures).index("speed")],
        "Truth": truth.measures["speed"][:, -1],
    }
    colours, maps = colormaps["RdYlBu"].with_extremes(bad=GREY, over="black"), top.subplots(1, 3, sharey=True)
    for axes, (title, values) in zip(maps, speeds.items(), strict=True):
        drawn = axes.pcolormesh(
            np.linspace(0, 24, values.shape[1] + 1),
            np.arange(FREEWAY_DETECTORS + 1),
            values[:FREEWAY_DETECTORS],
            cmap=colours,
            vmin=0,
            vmax=80,
        )
        axes.set_title(title, loc="left", fontsize=9)
        axes.set_xticks(range(0, 25, 6), [f"{hour:02d}:00" for hour in range(0, 25, 6)])
        tidy(axes)
    maps[0].set_yticks(np.arange(0.5, FREEWAY_DETECTORS, 3), truth.detectors[:FREEWAY_DETECTORS:3])
    maps[0].set_ylabel("Direction of travel →", fontsize=8)
    scale = top.colorbar(drawn, ax=maps, pad=0.01, extend="max")
    scale.set_label("mph", fontsize=8)
    scale.ax.tick_params(labelsize=8)
    shown = {Planted.LANE_LOST_FIVE_WEEKS_AGO: "flow", Planted.DIVERSION: "flow", Planted.NO_READING: "speed"}
    shown |= {Planted.ONE_VALUE_REPEATED: "flow", Planted.NOTHING_COUNTED: "speed", Planted.WILD_COUNT: "flow"}
    draw_panels(bottom, [_example(outcome, *example) for example in shown.items()], settings, columns=2)
    return figure


def _example(outcome: Outcome, kind: Planted, measure: str) -> Panel:
    truth = outcome.scenario.truth
    place = int((outcome.scenario.planted[measure][:, -1] == kind).sum(axis=1).argmax())
    title = f"{truth.detectors[place]}, planted: {kind.label}"
    return Panel(outcome.traces[place][measure], measure, title, truth.measures[measure][place, -1])
