import numpy as np
import pytest

from benchmarks.paper.__main__ import main
from benchmarks.paper.cache import Cache, Result
from benchmarks.paper.cases import EXPERIMENTS, cases_of
from benchmarks.paper.methods import BASELINES
from benchmarks.paper.run import run
from benchmarks.paper.tables import END, START

HALRTC = BASELINES[0]
CASES = cases_of(*EXPERIMENTS)[:2]
CACHED = Result(mape=123, rmse=456, cpu_seconds=1)


@pytest.fixture
def cache(tmp_path):
    cache = Cache(tmp_path / "cache")
    cache.write(HALRTC, CASES[0], CACHED)
    return cache


@pytest.fixture
def options(tmp_path, cache):
    page = tmp_path / "page.md"
    page.write_text(f"{START}\n{END}\n")
    return ["--tensors", str(tmp_path), "--cache", str(cache.folder), "--page", str(page)]


@pytest.mark.parametrize("again", [False, True])
def test_a_run_resumes_unless_asked_to_start_again(tmp_path, cache, again):
    np.savez(tmp_path / f"{CASES[0].tensor.name}.npz", values=np.full((8, 8, 8), 50.0))

    run([HALRTC], CASES, tmp_path, cache, again=again)

    results = cache.read()
    assert (results[HALRTC, CASES[0]] == CACHED) != again
    assert results[HALRTC, CASES[1]].rmse < 1


def test_absent_tensors_are_explained_and_cost_no_cached_result(options, cache):
    with pytest.raises(SystemExit, match="--tensors"):
        main([*options, "--again"])
    assert cache.read() == {(HALRTC, CASES[0]): CACHED}


def test_the_page_is_redrawn_from_the_cache_without_the_tensors(tmp_path, options):
    main([*options, "--methods"])

    assert "**123.00** / **456.00**" in (tmp_path / "page.md").read_text(encoding="utf-8")
    assert (tmp_path / "images" / "page.png").read_bytes().startswith(b"\x89PNG")
