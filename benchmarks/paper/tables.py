"""The results as Markdown, and their place in the page."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import geometric_mean

from benchmarks.paper.cache import Results
from benchmarks.paper.cases import EXPERIMENTS, Case, Experiment, cases_of
from benchmarks.paper.methods import BASELINES, METHODS, OURS, Method
from pfnc_tasks.core.wording import counted
from pfnc_tasks.errors import ConfigError

START = "<!-- start of the results that `python -m benchmarks.paper` writes -->"
END = "<!-- end of the results -->"
NOT_RUN = "–"


def write_tables(page: Path, results: Results) -> None:
    """Replace what stands between the page's markers."""
    before, after = around_markers(page)
    blocks = [_summary(results), _losses(results), *(_details(experiment, results) for experiment in EXPERIMENTS)]
    page.write_text("\n\n".join([before + START, *filter(None, blocks), END + after]), encoding="utf-8")


def around_markers(page: Path) -> tuple[str, str]:
    text = page.read_text(encoding="utf-8") if page.is_file() else ""
    before, _, rest = text.partition(START)
    _, found, after = rest.partition(END)
    if not found:
        raise ConfigError(f"{page} has no place for the results. Give it these two lines:\n{START}\n{END}")
    return before, after


def _summary(results: Results) -> str:
    cases = cases_of(*EXPERIMENTS)
    rows = [
        [
            method.title,
            *(_ratios(method, cases_of(experiment), results) for experiment in EXPERIMENTS),
            f"{sum(results[method, case].cpu_seconds for case in cases):.0f}"
            if _ran([method], cases, results)
            else NOT_RUN,
        ]
        for method in METHODS
    ]
    caption = (
        "MAPE / RMSE as a ratio to the lowest of the four baselines in each case (geometric mean). Below 1 beats\n"
        f"whichever baseline turned out best. CPU time is the total for all {len(cases)} cases."
    )
    if not _ran(METHODS, cases, results):
        caption += " A dash marks what has not been run."
    return f"{caption}\n\n" + _table(["method", *(each.title for each in EXPERIMENTS), "CPU seconds"], rows)


def _ratios(method: Method, cases: Sequence[Case], results: Results) -> str:
    # A mean over some of the cases could not be compared with the other rows.
    if not _ran([method, *BASELINES], cases, results):
        return NOT_RUN
    mape = geometric_mean(results[method, c].mape / min(results[b, c].mape for b in BASELINES) for c in cases)
    return f"{mape:.2f} / {geometric_mean(_rmse_ratio(method, case, results) for case in cases):.2f}"


def _losses(results: Results) -> str:
    cases = cases_of(*EXPERIMENTS)
    return "\n".join(_loss(method, cases, results) for method in OURS if _ran([method, *BASELINES], cases, results))


def _loss(method: Method, cases: Sequence[Case], results: Results) -> str:
    lost = [case for case in cases if _rmse_ratio(method, case, results) > 1]
    tally = f"- `{method.title}` loses to a baseline on RMSE in {len(lost)} of {counted(len(cases), 'case')}."
    if not lost:
        return tally
    worst = max(lost, key=lambda case: _rmse_ratio(method, case, results))
    winner = _best_baseline(worst, results)
    return (
        f"{tally} Its worst is {worst.tensor.title}, {worst.damage.label}: "
        f"{_rmse_ratio(method, worst, results):.2f} times {winner.title}'s."
    )


def _best_baseline(case: Case, results: Results) -> Method:
    return min(BASELINES, key=lambda baseline: results[baseline, case].rmse)


def _rmse_ratio(method: Method, case: Case, results: Results) -> float:
    return results[method, case].rmse / results[_best_baseline(case, results), case].rmse


def _details(experiment: Experiment, results: Results) -> str:
    header = ["tensor", experiment.varies, *(method.title for method in METHODS)]
    rows = [
        [case.tensor.title, f"{experiment.percent(case.damage)}%", *_scores(case, results)]
        for case in cases_of(experiment)
    ]
    heading = f"{experiment.title}: MAPE % / RMSE of every case, with the lowest in bold"
    return f"<details>\n<summary>{heading}</summary>\n\n{_table(header, rows)}\n\n</details>"


def _scores(case: Case, results: Results) -> list[str]:
    scores = [results.get((method, case)) for method in METHODS]
    mapes = [score.mape for score in scores if score]
    rmses = [score.rmse for score in scores if score]
    return [f"{_figure(score.mape, mapes)} / {_figure(score.rmse, rmses)}" if score else NOT_RUN for score in scores]


def _figure(value: float, rivals: Sequence[float]) -> str:
    text = f"{value:.2f}"
    return f"**{text}**" if text == f"{min(rivals):.2f}" else text


def _ran(methods: Iterable[Method], cases: Sequence[Case], results: Results) -> bool:
    return all((method, case) in results for method in methods for case in cases)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
