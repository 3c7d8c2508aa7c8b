"""Serve the Prefect UI on the demo's own records."""

import os
import time
from contextlib import suppress

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.sorting import ArtifactSort

from pfnc_flows.cli.options import console
from pfnc_flows.serving.server import OwnServer, prefect_server
from pfnc_tasks.errors import ConfigError


def serve_ui(port: int | None) -> None:
    """Until Ctrl-C."""
    if os.name != "posix":
        raise ConfigError(
            f"--ui needs Linux or macOS. Set PREFECT_HOME={os.environ['PREFECT_HOME']} and run `prefect server start`."
        )
    console.print("Starting the Prefect UI.")
    with suppress(KeyboardInterrupt), prefect_server(port) as server:
        with SyncPrefectClient(server.api) as client:
            reports = client.read_artifacts(sort=ArtifactSort.CREATED_DESC, limit=1)
        for report in reports:
            console.print(f"The run:    {server.ui}/runs/flow-run/{report.flow_run_id}")
            console.print(f"Its report: {server.ui}/artifacts/artifact/{report.id}")
        console.print("Ctrl-C stops.")
        while isinstance(server, OwnServer):
            server.check_running()
            time.sleep(0.5)
