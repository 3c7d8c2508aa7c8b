"""Run the methods on the cases that the cache lacks."""

import time
from collections.abc import Sequence
from itertools import product
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.paper.cache import Cache, Result
from benchmarks.paper.cases import Case, score
from benchmarks.paper.methods import Method
from pfnc_tasks.core.arrays import Floats


def run(methods: Sequence[Method], cases: Sequence[Case], tensors: Path, cache: Cache, *, again: bool = False) -> None:
    """With `again`, discard these methods' cached results, but only once the tensors have been found."""
    done = {} if again else cache.read()
    pending = [pair for pair in product(methods, cases) if pair not in done]
    truths = {tensor: tensor.load(tensors) for tensor in dict.fromkeys(case.tensor for _, case in pending)}
    if again:
        for method in methods:
            cache.forget(method)
    for number, (method, case) in enumerate(pending, 1):
        print(f"{number}/{len(pending)} {method.title}, {case.tensor.title}, {case.damage.label}: ", end="", flush=True)
        result = _measure(method, case, truths[case.tensor])
        cache.write(method, case, result)
        print(f"MAPE {result.mape:.2f}%, RMSE {result.rmse:.2f}, {result.cpu_seconds:.1f} s", flush=True)


def _measure(method: Method, case: Case, truth: Floats) -> Result:
    given = case.damage.apply(truth)
    # Idle BLAS threads spin, which would count as CPU time.
    with threadpool_limits(1):
        start = time.process_time()
        estimate = method.complete(given, case)
        seconds = time.process_time() - start
    error = score(truth, given, estimate)
    return Result(error.mape, error.rmse, seconds)
