"""Keep the server and the runners going, and stop them in order."""

import logging
import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from pfnc_flows.serving.child import child
from pfnc_flows.serving.plan import Plan
from pfnc_flows.serving.server import ConfiguredServer, OwnServer, Server, prefect_server
from pfnc_tasks.errors import PfncError

_log = logging.getLogger("pfnc")
_RECONNECT_SECONDS = 10


def supervise(plan: Plan, port: int | None) -> None:
    """Returns after Ctrl-C or SIGTERM, once every process has ended."""
    _log.info("Starting. This can take a minute.")
    with suppress(KeyboardInterrupt), _interruptible(), prefect_server(port) as server:
        plan = plan.model_copy(
            update={"greeting": _greeting(plan, server), "owns_server": isinstance(server, OwnServer)}
        )
        while True:
            status = _watch_runners(plan, server)
            if not (isinstance(server, ConfiguredServer) and _waited_for(server)):
                raise PfncError(f"The process that starts the flows has ended, with status {status}. See above.")
    _log.info("Stopped. Every published day is whole.")


def _watch_runners(plan: Plan, server: Server) -> int:
    with child("pfnc_flows.serving.runners", [plan.model_dump_json()], os.environ | server.environment) as runners:
        try:
            while (status := runners.poll()) is None:
                if isinstance(server, OwnServer):
                    server.check_running()
                time.sleep(0.5)
        except KeyboardInterrupt:
            _log.info("Stopping, and cancelling any run that is under way. Ctrl-C again stops at once.")
            raise
    return status


def _waited_for(server: ConfiguredServer) -> bool:
    """Prefect's runners give up on a server that is down for a few minutes. Returns whether it was."""
    if server.is_up():
        return False
    _log.warning("The Prefect server at %s does not answer. Waiting for it.", server.api)
    while not server.is_up():
        time.sleep(_RECONNECT_SECONDS)
    return True


def _greeting(plan: Plan, server: Server) -> str:
    lines = [
        f"Serving nightly/{plan.name} at {plan.time:%H:%M} {plan.timezone}, "
        f"backfill/{plan.name} and decide/{plan.name}.",
        f"Prefect UI: {server.ui}",
        f"To make `pfnc run` record there: export PREFECT_API_URL={server.api}",
        "Ctrl-C stops.",
    ]
    return "\n".join(lines)


@contextmanager
def _interruptible() -> Iterator[None]:
    """A service manager's SIGTERM and a closed terminal both act as Ctrl-C. Under nohup the second stays ignored."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, _interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt
