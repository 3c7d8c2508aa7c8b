"""The ADMM iteration's arithmetic rate, beside this machine's float32 matrix-product rate, on one core and on two.

Run it on an idle machine: a product that did not get both cores flatters the ratio.
"""

import sys
import time
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from pfnc_tasks.solver.admm import Admm
from pfnc_tasks.solver.cores import cores_for

SHAPE = (228, 28, 288)
SQUARE = 2048
REPEATS, STEPS = 9, 3
LEAST_RATIO, LEAST_CORES = 0.5, 1.5


def operations() -> float:
    """Those of an iteration's products. For each mode: two Gram matrices, half of each being computed, and one product.

    The eigendecompositions and the elementwise passes take time, but count for nothing.
    """
    return float(sum((2 * (rows + 1) + 2 * rows) * np.prod(SHAPE) for rows in SHAPE))


def timed(work: Callable[[], object], times: int = 1) -> tuple[float, float]:
    """Seconds on the clock, and seconds of CPU, for each call."""
    clock, cpu = time.perf_counter(), time.process_time()
    for _ in range(times):
        work()
    return (time.perf_counter() - clock) / times, (time.process_time() - cpu) / times


def measure(threads: int) -> tuple[float, float]:
    """Print and return the ratio of the best rates, and the cores that the iteration kept busy."""
    rng = np.random.default_rng(0)
    left, right = rng.random((2, SQUARE, SQUARE), dtype=np.float32)
    # Noise and a small shrinkage keep every singular value, so no product is made thinner than it is counted.
    tensor, missing = rng.standard_normal(SHAPE, dtype=np.float32), rng.random(SHAPE) < 0.2
    with threadpool_limits(threads, user_api="blas"):
        with cores_for(tensor.size) as cores:
            admm = Admm(tensor, missing, robust=False, cores=cores)
            seconds, cpu = min(timed(lambda: admm.step(1.0, 0.0), STEPS) for _ in range(REPEATS))
        # Second, because BLAS threads spin for a while after their work, which would pass for the iteration's CPU.
        product, product_cpu = min(timed(lambda: left @ right) for _ in range(REPEATS))
    rate, peak = operations() / seconds, 2 * SQUARE**3 / product
    print(
        f"{threads} thread(s): {1000 * seconds:.0f} ms an iteration, {rate / 1e9:.0f} GFLOP/s, "
        f"{rate / peak:.2f} of the matrix product's {peak / 1e9:.0f}; "
        f"{cpu / seconds:.1f} cores busy, and {product_cpu / product:.1f} in the product"
    )
    return rate / peak, cpu / seconds


def main() -> int:
    print(f"{' × '.join(map(str, SHAPE))}, float32. Targets: a ratio of {LEAST_RATIO}, and {LEAST_CORES} of two cores.")
    (alone, _), (shared, busy) = measure(1), measure(2)
    return 0 if min(alone, shared) >= LEAST_RATIO and busy >= LEAST_CORES else 1


if __name__ == "__main__":
    sys.exit(main())
