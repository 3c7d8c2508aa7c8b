"""Try again after a passing failure, where there is no Prefect task to do it."""

import logging
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from pfnc_tasks.errors import TransientError

T = TypeVar("T")


def retried(attempt: Callable[[], T], delays: Sequence[float]) -> T:
    for delay in delays:
        try:
            return attempt()
        except TransientError as error:
            logging.getLogger("pfnc").warning("%s Trying again in %g s.", error, delay)
            time.sleep(delay)
    return attempt()
