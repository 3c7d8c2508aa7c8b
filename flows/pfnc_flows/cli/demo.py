"""`pfnc demo`."""

import os
import shlex
import shutil
import sys
from contextlib import chdir
from pathlib import Path

from pfnc_flows.cli.options import console
from pfnc_flows.cli.serve import Port
from pfnc_flows.telemetry import prepare_prefect
from pfnc_tasks.errors import ConfigError

_FOLDER = Path("pfnc-demo")
_PREFECT_HOME = "prefect"


def demo(*, folder: Path = _FOLDER, ui: bool = False, port: Port = None) -> None:
    """Clean a simulated freeway, and compare the result with the truth.

    Args:
        folder: Where the demo keeps everything. It must be new, empty, or an earlier demo's.
        ui: Do not run the demo, but serve the Prefect UI with its run and report.
        port: For --ui. The default is 4200.
    """
    from pfnc_tasks.onboarding.demo.folder import CHART, CONFIG, PAGE, claim

    folder = folder.expanduser()
    again = [_program(), "demo", *(() if folder == _FOLDER else ("--folder", shlex.quote(str(folder))))]
    if port and not ui:
        raise ConfigError("--port goes with --ui.")
    if ui and not (folder / CHART).is_file():
        raise ConfigError(f"No demo has run in {folder}. Run `{' '.join(again)}` first.")
    if not ui:
        claim(folder)
    _isolate(folder.absolute())
    with chdir(folder):  # Prefect also takes settings from files in the working directory
        if ui:
            from pfnc_flows.demo.ui import serve_ui

            serve_ui(port)
            return
        from pfnc_flows.demo.run import run_demo

        run_demo(Path.cwd())
    config = f"--config {shlex.quote(str(folder / CONFIG))}"
    console.print(f"\nChart: {folder / CHART}")
    console.print(f"To open the run and its report in the Prefect UI:\n  {' '.join(again)} --ui")
    console.print("Also try:")
    for command in ("health", "plot mile-14.5", "explain mile-12.5", "evaluate"):
        console.print(f"  {_program()} {command} {config}")
    console.print(f"\nTo see what is broken, and since when, open this page:\n  {(folder / PAGE).absolute().as_uri()}")


def _isolate(folder: Path) -> None:
    """Set aside the user's own pfnc and Prefect settings, which may point at production."""
    if "prefect" in sys.modules:
        raise ConfigError("Prefect has already read your settings here. Run `pfnc demo` as a command of its own.")
    for name in [name for name in os.environ if name.upper().startswith(("PFNC_", "PREFECT_"))]:
        del os.environ[name]
    os.environ.update(PREFECT_HOME=str(folder / _PREFECT_HOME), no_proxy="127.0.0.1")
    prepare_prefect()


def _program() -> str:
    """As the user can type it: the environment that holds pfnc may not be on their PATH."""
    script = Path(sys.argv[0])
    if script.stem != "pfnc":
        return f"{shlex.quote(sys.executable)} -m pfnc_flows"
    on_path = shutil.which("pfnc")
    return "pfnc" if on_path and Path(on_path).resolve() == script.resolve() else shlex.quote(str(script))
