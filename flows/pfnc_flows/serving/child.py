"""Child processes that stop when their parent does, however it ends, and take their own children with them.

Each has a session of its own. Ctrl-C therefore reaches only the parent, which can stop them in order.
"""

import os
import runpy
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import IO

Process = subprocess.Popen[bytes]

_GRACE_SECONDS = 45  # Prefect gives a cancelled run 30 s, and then has to record its end


@contextmanager
def child(
    module: str, arguments: Sequence[str], environment: Mapping[str, str], output: IO[bytes] | None = None
) -> Iterator[Process]:
    """Run `python -m module` for the length of the block. An interrupt while it is stopping kills it."""
    command = [sys.executable, "-P", "-m", __name__, module, *arguments]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=output, stderr=output, env=environment, start_new_session=True
    ) as process:
        try:
            yield process
        finally:
            try:
                process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_GRACE_SECONDS)
            finally:
                with suppress(ProcessLookupError, PermissionError):  # the group is gone; macOS says so with the second
                    os.killpg(process.pid, signal.SIGKILL)


def _follow_parent() -> None:
    """Nothing is ever written to standard input: it ends when the parent does."""
    os.read(0, 1)
    os.killpg(os.getpid(), signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    threading.Thread(target=_follow_parent, daemon=True).start()
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
