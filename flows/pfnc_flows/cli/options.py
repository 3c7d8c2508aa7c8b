"""What the commands share: options, and the console."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter
from rich.console import Console

Config = Annotated[Path, Parameter(name="--config", help="The configuration file.")]
"""Read it with `pfnc_tasks.config.configure.configure`, which also loads any Prefect block that it names."""

Day = date
"""For signatures in which a parameter is itself named `date`."""

Start = Annotated[Day | None, Parameter(help="The first day, as YYYY-MM-DD. By default, the first that is published.")]
End = Annotated[Day | None, Parameter(help="The last day. By default, the last that is published.")]
Format = Annotated[
    Literal["table", "csv", "json"], Parameter(help="With csv or json, only the data goes to standard output.")
]
WriteSites = Annotated[
    Path | None, Parameter(help="Write the proposed sites to this new CSV file, as a table of detectors to review.")
]

DEFAULT_CONFIG = Path("pfnc.toml")

# Markup is off, so that a detector named [red] stays text.
console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
errors = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)
