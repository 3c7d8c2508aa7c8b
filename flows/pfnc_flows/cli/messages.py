"""Show a run's messages in the terminal."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from pfnc_flows.cli.options import console, errors


class _Terminal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.WARNING:
            console.print(record.getMessage())
        else:
            errors.print(f"{record.levelname.capitalize()}: {record.getMessage()}")


@contextmanager
def messages_shown() -> Iterator[None]:
    log, handler = logging.getLogger("pfnc"), _Terminal()
    log.setLevel(logging.INFO)
    log.propagate = False
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
