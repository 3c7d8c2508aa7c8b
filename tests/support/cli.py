import contextlib
import io
import subprocess
import sys
from typing import NamedTuple

from pfnc_flows.cli import exit_status

COMMAND = [sys.executable, "-m", "pfnc_flows"]


class Result(NamedTuple):
    code: int
    out: str
    err: str


def pfnc(*arguments):
    """Run the command in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = exit_status([str(argument) for argument in arguments])
    return Result(code, out.getvalue(), err.getvalue())


def pfnc_process(*arguments, **options):
    """Run the command in a process of its own."""
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **options)
    return Result(done.returncode, done.stdout, done.stderr)
