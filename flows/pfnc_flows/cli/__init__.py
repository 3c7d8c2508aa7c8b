"""The `pfnc` command. Each subcommand imports what it needs when it runs, so that help and errors come at once."""

import gc
import io
import os
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version

from cyclopts import App, CycloptsError, Parameter

from pfnc_flows.cli import (
    check,
    clean,
    decide,
    demo,
    evaluate,
    explain,
    health,
    init,
    load,
    plot,
    serve,
    status,
    totals,
)
from pfnc_flows.cli.messages import messages_shown
from pfnc_flows.cli.options import errors
from pfnc_flows.cli.process import tune_process
from pfnc_flows.telemetry import prepare_prefect
from pfnc_tasks.errors import PfncError

_COMMANDS: tuple[Callable[..., None], ...] = (
    demo.demo,
    init.init,
    check.check,
    load.load,
    clean.run,
    clean.backfill,
    serve.serve,
    status.status,
    health.health,
    totals.totals,
    explain.explain,
    decide.decide,
    decide.decisions,
    evaluate.evaluate,
    plot.plot,
)
_FAILED, _MISUSED, _INTERRUPTED = 1, 2, 130


def _app() -> App:
    app = App(
        name="pfnc",
        help="Fill the gaps and replace the faults in traffic detector readings.",
        version=lambda: version("pfnc"),
        default_parameter=Parameter(negative=()),
        result_action="return_value",
    )
    for place, command in enumerate(_COMMANDS):
        app.command(command, sort_key=place)
    return app


def exit_status(arguments: Sequence[str]) -> int:
    """Run a command line."""
    prepare_prefect()
    try:
        with messages_shown():
            _app()(arguments, exit_on_error=False, print_error=False)
    except CycloptsError as error:
        errors.print(f"Error: {error} See `pfnc --help`.")
        return _MISUSED
    except PfncError as error:
        errors.print(f"Error: {error}")
        return _FAILED
    return 0


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a scheduler's locale may not hold every detector's name
        sys.stdout.reconfigure(errors="backslashreplace")
    tune_process()
    try:
        status = exit_status(sys.argv[1:])
        gc.freeze()  # spares the exit a last search through the libraries' objects
        sys.exit(status)
    except KeyboardInterrupt:
        errors.print("Interrupted. Every published day is whole.")
        sys.stdout.flush()
        os._exit(_INTERRUPTED)  # an ordinary exit would wait for the threads that are still solving
