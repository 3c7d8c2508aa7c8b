"""Whether a command's run goes through Prefect, and how it then behaves in a terminal."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from pfnc_tasks.config.redaction import redacted
from pfnc_tasks.errors import TransientError


def is_recorded(record: bool | None) -> bool:
    """By default, only if there is a server: a temporary one takes longer to start than a small network to clean."""
    if record is not None:
        return record
    from prefect.settings import get_current_settings

    return bool(get_current_settings().api.url)


@contextmanager
def recording() -> Iterator[None]:
    """Run a flow in the block. Prefect's own log, tracebacks and all, goes to the UI and not to the terminal."""
    import prefect.main  # noqa: F401  # sets up Prefect's logging
    from prefect.logging.handlers import PrefectConsoleHandler

    _check_server()
    loggers = (logging.getLogger(name) for name in ("", "prefect", "prefect.flow_runs", "prefect.task_runs"))
    consoles = {one for logger in loggers for one in logger.handlers if isinstance(one, PrefectConsoleHandler)}
    for handler in consoles:
        handler.addFilter(_nothing)
    try:
        yield
    finally:
        for handler in consoles:
            handler.removeFilter(_nothing)


def _nothing(record: logging.LogRecord) -> bool:
    return False


def _check_server() -> None:
    from prefect.client.orchestration import get_client
    from prefect.settings import get_current_settings

    if url := get_current_settings().api.url:
        with get_client(sync_client=True) as client:
            if client.api_healthcheck():
                raise TransientError(
                    f"The Prefect server at {redacted(url)} does not answer. Start it, or pass --no-record to do "
                    "without it."
                )
