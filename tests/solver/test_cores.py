import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from pfnc_tasks.solver import rtc_pfnc
from pfnc_tasks.solver.cores import FEWEST_CELLS, cores_for
from tests.support.planted import low_rank, with_gaps


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.mark.parametrize("limit", [1, 2])
def test_the_callers_thread_limit_is_kept_and_put_back(limit):
    with threadpool_limits(limit, user_api="blas"):
        with cores_for(FEWEST_CELLS) as cores:
            assert len(set(cores.both(threading.get_ident, threading.get_ident))) == limit
            assert blas_threads() == {1}
        assert blas_threads() == {limit}


def test_one_core_and_two_give_the_same_bits():
    values = with_gaps(low_rank((40, 28, 48), noise=2), "short", 0.3)
    assert values.size >= FEWEST_CELLS
    results = []
    for limit in (1, 2):
        with threadpool_limits(limit, user_api="blas"):
            results.append(rtc_pfnc(values).low_rank)
    np.testing.assert_array_equal(*results)
