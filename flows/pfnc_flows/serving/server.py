"""The Prefect server that `pfnc serve` uses: the one that is configured, or one of its own."""

import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from prefect.client.orchestration import get_client
from prefect.settings import get_current_settings

from pfnc_flows.serving.child import Process, child
from pfnc_tasks.config.redaction import redacted
from pfnc_tasks.errors import ConfigError, PfncError, TransientError

_HOST = "127.0.0.1"
_DEFAULT_PORT = 4200


@dataclass(frozen=True)
class ConfiguredServer:
    ui: str
    api: str
    environment: dict[str, str] = field(default_factory=dict)

    def is_up(self) -> bool:
        with get_client(sync_client=True) as client:
            return client.api_healthcheck() is None


@dataclass(frozen=True)
class OwnServer:
    ui: str
    api: str
    environment: dict[str, str]
    """What points a process at it."""
    process: Process
    log: Path

    def check_running(self) -> None:
        if self.process.poll() is not None:
            raise PfncError(f"The Prefect server has stopped. {self.log} has its last words.")


Server = ConfiguredServer | OwnServer


@contextmanager
def prefect_server(port: int | None) -> Iterator[Server]:
    settings, own_port = get_current_settings(), port or _DEFAULT_PORT
    url = (settings.api.url or "").rstrip("/")
    # Whoever has pointed Prefect at this command's server, to record runs there, still wants it started.
    is_own = url in (f"http://{host}:{own_port}/api" for host in (_HOST, "localhost"))
    if not url or (is_own and not _is_listening(own_port)):
        with _own_server(own_port, settings.home) as own:
            yield own
        return
    server = ConfiguredServer(redacted(settings.ui_url or url), redacted(url))
    if port and not is_own:
        raise ConfigError(f"Prefect is set to use {server.api}. Leave out --port, or unset PREFECT_API_URL.")
    if not server.is_up():
        raise TransientError(
            f"The Prefect server at {server.api} does not answer. Start it, or unset PREFECT_API_URL for a local one."
        )
    yield server


@contextmanager
def _own_server(port: int, home: Path) -> Iterator[OwnServer]:
    _check_free(port)
    ui, log = f"http://{_HOST}:{port}", home / "pfnc-server.log"
    unproxied = ",".join(filter(None, (os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), _HOST)))
    pointing = {"PREFECT_API_URL": f"{ui}/api", "no_proxy": unproxied}
    # By default the UI is unpacked into the installed package, which a service's user may not write to.
    defaults = {"PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"), "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false"}
    arguments = ["server", "start", "--host", _HOST, "--port", str(port), "--analytics-off"]
    try:
        home.mkdir(parents=True, exist_ok=True)
        output = log.open("ab")
    except OSError as error:
        raise ConfigError(f"Cannot write to {home}: {error.strerror}. Set PREFECT_HOME to another folder.") from None
    with output, child("prefect", arguments, defaults | dict(os.environ) | pointing, output) as process:
        server = OwnServer(ui, f"{ui}/api", pointing, process, log)
        while not _is_listening(port):
            server.check_running()
            time.sleep(0.2)
        yield server


def _check_free(port: int) -> None:
    try:
        socket.create_server((_HOST, port)).close()
    except OSError as error:
        raise ConfigError(
            f"Cannot listen on port {port}: {os.strerror(error.errno or 0)}. Choose another with --port. If a Prefect "
            f"server is there, set PREFECT_API_URL=http://{_HOST}:{port}/api to use it."
        ) from None


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((_HOST, port)) == 0
