"""What the command tells the process that starts the flows."""

from datetime import time
from pathlib import Path

from pydantic import BaseModel, ConfigDict


class Plan(BaseModel):
    """It travels on a command line, so it holds the configuration's path and nothing of its secrets."""

    model_config = ConfigDict(frozen=True)

    name: str
    config: Path
    time: time
    timezone: str
    greeting: str = ""
    """To print once the deployments are in place."""
    owns_server: bool = False
