"""The command: run what the cache lacks, then rewrite the page's tables and chart."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks.paper.cache import Cache
from benchmarks.paper.cases import EXPERIMENTS, cases_of
from benchmarks.paper.chart import draw_chart
from benchmarks.paper.methods import METHODS
from benchmarks.paper.run import run
from benchmarks.paper.tables import around_markers, write_tables
from pfnc_tasks.errors import PfncError

ROOT = Path(__file__).resolve().parents[2]


def main(arguments: Sequence[str] | None = None) -> None:
    options = _parser().parse_args(arguments)
    methods = [method for method in METHODS if method.name in options.methods]
    cache = Cache(options.cache)
    chart = options.page.parent / "images" / f"{options.page.stem}.png"
    try:
        around_markers(options.page)  # fail now, not after the run
        run(methods, cases_of(*EXPERIMENTS), options.tensors, cache, again=options.again)
        results = cache.read()
        write_tables(options.page, results)
    except PfncError as error:
        sys.exit(str(error))
    draw_chart(chart, results)
    print(f"Wrote {len(results)} of {len(METHODS) * len(cases_of(*EXPERIMENTS))} results to {options.page} and {chart}")


def _parser() -> argparse.ArgumentParser:
    names = [method.name for method in METHODS]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description="Rerun the paper's experiments.")
    add = parser.add_argument
    add("--methods", nargs="*", choices=names, default=names, help="default: all; name none to only redraw the page")
    add("--again", action="store_true", help="first discard the cached results of these methods")
    add("--tensors", type=Path, default=ROOT.parent / "shared/data/tensors", help="default: ../shared/data/tensors")
    add("--cache", type=Path, default=ROOT / "build/paper", help="default: build/paper")
    add("--page", type=Path, default=ROOT / "docs/comparison.md", help="default: docs/comparison.md")
    return parser


if __name__ == "__main__":
    main()
