import pytest

from benchmarks.paper.cache import Result
from benchmarks.paper.cases import EXPERIMENTS, cases_of
from benchmarks.paper.methods import BASELINES, OURS
from benchmarks.paper.tables import END, START, write_tables
from pfnc_tasks.errors import ConfigError

CASES = cases_of(*EXPERIMENTS)
RECOVER = OURS[-1]


@pytest.fixture
def page(tmp_path):
    path = tmp_path / "page.md"
    path.write_text(f"Before.\n{START}\nstale\n{END}\nAfter.\n")
    return path


@pytest.fixture
def results():
    """The baselines score 10, 20, 30 and 40; `recover` beats them on RMSE alone; the others have not run."""
    scores = {method: Result(10 * place, 10 * place, 1) for place, method in enumerate(BASELINES, 1)}
    scores[RECOVER] = Result(mape=12, rmse=5, cpu_seconds=2)
    return {(method, case): result for method, result in scores.items() for case in CASES}


def written(page, results):
    write_tables(page, results)
    return page.read_text(encoding="utf-8")


def test_only_the_text_between_the_markers_is_replaced(page, results):
    text = written(page, results)

    assert text.startswith(f"Before.\n{START}\n")
    assert text.endswith(f"\n{END}\nAfter.\n")
    assert "stale" not in text
    assert written(page, results) == text


def test_the_tables_give_ratios_and_mark_the_lowest_of_each_score(page, results):
    text = written(page, results)

    assert f"| recover | 1.20 / 0.50 | 1.20 / 0.50 | 1.20 / 0.50 | {2 * len(CASES)} |" in text
    assert (
        "| Birmingham parking | 20% | **10.00** / 10.00 | 20.00 / 20.00 | 30.00 / 30.00 | 40.00 / 40.00 "
        "| – | – | 12.00 / **5.00** |"
    ) in text


def test_losses_are_counted_and_the_worst_is_named(page, results):
    results[RECOVER, CASES[0]] = Result(1, 11, 1)
    results[BASELINES[2], CASES[1]] = Result(1, 2, 1)

    assert (
        f"`recover` loses to a baseline on RMSE in 2 of {len(CASES)} cases. "
        "Its worst is Birmingham parking, RM 60%: 2.50 times BGCP's."
    ) in written(page, results)


def test_an_unfinished_experiment_is_not_summarised(page, results):
    del results[RECOVER, CASES[0]]

    text = written(page, results)

    assert "| recover | – | 1.20 / 0.50 | 1.20 / 0.50 | – |" in text
    assert "loses" not in text


def test_a_page_without_markers_is_left_alone(page, results):
    page.write_text(f"Prose.\n{START}\nMore prose.\n")

    with pytest.raises(ConfigError, match="no place for the results"):
        write_tables(page, results)
    assert page.read_text() == f"Prose.\n{START}\nMore prose.\n"
