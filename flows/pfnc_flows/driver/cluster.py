"""Reach the Dask cluster that `compute.dask` names."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from pfnc_tasks.errors import ConfigError, missing_extra

_PATIENCE_SECONDS = 60


@contextmanager
def dask_client(address: str) -> Iterator[Any]:
    """A client of a scheduler that has a worker. With none, a run would wait for ever."""
    if not find_spec("prefect_dask"):
        raise missing_extra("dask", "compute.dask")
    import distributed

    cluster: Any = distributed
    try:
        client = cluster.Client(address, set_as_default=False)
    except (OSError, ValueError):
        raise ConfigError(f"No Dask scheduler answers at {address}. Start it, or correct compute.dask.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
        except TimeoutError:
            raise ConfigError(f"The Dask scheduler at {address} has no worker. Start one with `dask worker`.") from None
        yield client


def threads_of(client: Any) -> int:
    return max(int(sum(client.nthreads().values())), 1)
