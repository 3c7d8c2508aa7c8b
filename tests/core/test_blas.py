import os
import subprocess
import sys

OVERLAPPING = """
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import threadpool_info
from pfnc_tasks.core.blas import one_blas_thread

def show():
    print({pool["num_threads"] for pool in threadpool_info()})

first, second = (ThreadPoolExecutor(1), one_blas_thread()), (ThreadPoolExecutor(1), one_blas_thread())
show()
for thread, limit in (first, second):
    thread.submit(limit.__enter__).result()
for thread, limit in (first, second):
    show()
    thread.submit(limit.__exit__, None, None, None).result()
show()
"""


def test_the_limit_holds_until_the_last_task_ends_on_whichever_thread():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    before, *during, after = subprocess.check_output([sys.executable, "-c", OVERLAPPING], env=environment).split()

    assert during == [b"{1}", b"{1}"]
    assert after == before
