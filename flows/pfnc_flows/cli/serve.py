"""`pfnc serve`."""

import os
import re
from typing import Annotated

from cyclopts import Parameter, validators

from pfnc_flows.cli.options import DEFAULT_CONFIG, Config
from pfnc_tasks.errors import ConfigError

Port = Annotated[int | None, Parameter(validator=validators.Number(gte=1, lte=65535))]


def serve(*, port: Port = None, name: str = "pfnc", config: Config = DEFAULT_CONFIG) -> None:
    """Serve the nightly schedule, backfills and decisions, with the Prefect UI.

    Args:
        port: For the Prefect server that is started if none is configured. The default is 4200.
        name: Of the deployments. Each configuration that shares a server needs its own.
    """
    from pfnc_tasks.config import load_settings

    settings = load_settings(config)  # a block that it names may be on the server that has yet to start
    if not re.fullmatch(r"\w[\w-]*", name):
        raise ConfigError(
            f"{name!r} cannot name a deployment. Give --name only letters, digits, dashes and underscores."
        )
    if os.name != "posix":
        raise ConfigError("`pfnc serve` needs Linux or macOS. On Windows, use a Prefect worker: see docs/deploying.md.")

    from pfnc_flows.serving.plan import Plan
    from pfnc_flows.serving.supervisor import supervise

    path = config.expanduser().absolute()
    supervise(Plan(name=name, config=path, time=settings.schedule.time, timezone=settings.timezone), port)
