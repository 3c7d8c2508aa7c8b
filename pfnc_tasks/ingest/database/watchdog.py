"""Give up on a database that stops answering.

The work runs in a thread of its own, because a driver that waits on a dead socket cannot be woken.
That also lets the database send the next batch while the last is being parsed.
"""

import queue
import threading
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from datetime import timedelta
from typing import TypeVar

import sqlalchemy as sa

from pfnc_tasks.config import Source
from pfnc_tasks.config.durations import format_duration
from pfnc_tasks.errors import TransientError
from pfnc_tasks.ingest.database.engine import MYSQL, connect

T = TypeVar("T")
OnTimeout = Callable[[Callable[[], object]], None]
"""Takes the function that will cancel the running query."""

_POLL_SECONDS = 0.1
_CANCEL_SECONDS = 5


def watched(produce: Callable[[OnTimeout], Generator[T]], timeout: timedelta) -> Generator[T]:
    """Yield what `produce` yields, unless it is silent for longer than `timeout`."""
    items: queue.Queue[tuple[T] | BaseException | None] = queue.Queue(maxsize=2)
    abandoned = threading.Event()
    cancels: list[Callable[[], object]] = []

    def offer(item: tuple[T] | BaseException | None) -> bool:
        while not abandoned.is_set():
            with suppress(queue.Full):
                items.put(item, timeout=_POLL_SECONDS)
                return True
        return False

    def work() -> None:
        try:
            with closing(produce(cancels.append)) as produced:
                all(offer((item,)) for item in produced)
        except BaseException as error:
            offer(error)
        else:
            offer(None)

    threading.Thread(target=work, name="pfnc-query", daemon=True).start()
    try:
        while (item := items.get(timeout=timeout.total_seconds())) is not None:
            if isinstance(item, BaseException):
                raise item
            yield item[0]
    except queue.Empty:
        _cancel(cancels)
        raise TransientError(
            f"The database gave no answer for {format_duration(timeout)}, so the query timed out. "
            "Check its load, its locks and the index on time, or raise source.timeout."
        ) from None
    finally:
        abandoned.set()


def _cancel(cancels: list[Callable[[], object]]) -> None:
    def attempt() -> None:
        for cancel in cancels:
            with suppress(Exception):  # the timeout is the error to report, whatever comes of this
                cancel()

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(_CANCEL_SECONDS)


def canceller(connection: sa.Connection) -> Callable[[], object]:
    """The function that stops the connection's query from another thread, where its driver has a way."""
    driver = connection.connection.driver_connection
    if connection.dialect.name in MYSQL:
        session = connection.scalar(sa.select(sa.func.connection_id()))
        connection.rollback()

        def kill() -> None:
            with connection.engine.connect() as other:
                other.execute(sa.text("KILL QUERY :session"), {"session": session})

        return kill
    return getattr(driver, "cancel", None) or getattr(driver, "interrupt", lambda: None)


def ask(source: Source, question: Callable[[sa.Connection], T]) -> T:
    """Put a question to the source, within its timeout."""

    def produce(on_timeout: OnTimeout) -> Generator[T]:
        with connect(source.url) as connection:
            on_timeout(canceller(connection))
            yield question(connection)

    (answer,) = watched(produce, source.timeout)
    return answer
