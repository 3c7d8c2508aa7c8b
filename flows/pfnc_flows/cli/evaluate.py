"""`pfnc evaluate`."""

from dataclasses import asdict
from json import dumps
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter, validators

from pfnc_flows.cli.options import DEFAULT_CONFIG, Config, Day, console, errors
from pfnc_flows.cli.tables import print_table

if TYPE_CHECKING:
    from pfnc_tasks.report.evaluation.scores import Evaluation, Score

Count = Annotated[int, Parameter(validator=validators.Number(gte=1))]


def evaluate(
    *,
    date: Day | None = None,
    rounds: Count = 3,
    groups: Count = 4,
    json: bool = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Measure accuracy on your own data, by hiding good readings. Nothing is published.

    Args:
        date: The day, as YYYY-MM-DD. By default, the last that is published, or else yesterday.
        rounds: How many times to hide other readings and clean again. More give steadier figures.
        groups: The most groups of detectors to try. Of a larger network, they are an even sample.
        json: Print JSON.
    """
    from pfnc_tasks.config.configure import configure

    settings = configure(config)

    from pfnc_flows.driver.evaluation import evaluate_day

    with errors.status(f"Cleaning the window {rounds + 1} times"):
        evaluation = evaluate_day(settings, date, rounds=rounds, most_groups=groups)
    if json:
        print(dumps(asdict(evaluation), default=str, indent=2, allow_nan=False))
    else:
        _show(evaluation)


def _show(evaluation: "Evaluation") -> None:
    from pfnc_tasks.core.wording import counted
    from pfnc_tasks.report.charts.labels import legible

    console.print(
        f"{evaluation.date}: good readings of {counted(evaluation.detectors, 'detector')} were hidden in copies of "
        f"real gaps, in {counted(evaluation.rounds, 'round')}."
    )
    for measure, unit in evaluation.units.items():
        console.print(f"\n{legible(measure)}" + (f" ({legible(unit)})" if unit else ""))
        if rows := [_row(score) for score in evaluation.scores if score.measure == measure]:
            print_table(["gap", "method", "readings", "MAE", "RMSE", "MAPE", "bias", "coverage"], rows, text_columns=2)
        else:
            console.print("  It has no good reading to hide.")
    console.print("\nMAPE leaves out zeros. Bias is estimate minus truth. Coverage is of the 90% interval.")
    if evaluation.unestimated:
        console.print(f"Left out, since nothing was left to estimate them from: {evaluation.unestimated:,} readings.")
    for warning in evaluation.warnings:
        console.print(legible(warning, longest=400))


def _row(score: "Score") -> list[str]:
    from pfnc_tasks.report.charts.labels import figure

    mape, coverage = ("–" if share is None else f"{share:.1%}" for share in (score.mape, score.coverage))
    figures = figure(score.mae), figure(score.rmse), mape, figure(score.bias, signed=True)
    return [score.gap, score.method.replace("_", " "), f"{score.readings:,}", *figures, coverage]
