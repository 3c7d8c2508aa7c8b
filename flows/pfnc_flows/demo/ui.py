"""Serve the Prefect UI on the demo's own records."""

import json
import os
import time
from contextlib import suppress
from urllib.request import urlopen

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
        # A link without the default UI's prefix would open the older UI.
        with urlopen(f"{server.ui}/ui-settings") as answer:
            ui = server.ui + (json.load(answer).get("v2_base_url") or "").rstrip("/")
        for report in reports:
            console.print(f"The run:    {ui}/runs/flow-run/{report.flow_run_id}")
            console.print(f"Its report: {ui}/artifacts/artifact/{report.id}")
        console.print("Ctrl-C stops.")
        while isinstance(server, OwnServer):
            server.check_running()
            time.sleep(0.5)
