"""Working folders that go away with their run. If the run is killed, the next one clears them."""

import re
import shutil
import uuid
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from filelock import FileLock

from pfnc_tasks.warehouse.storage.folder import Folder

WORK = "_work"
"""The folder in the warehouse that holds leases. Query engines pass over names that start with an underscore."""

_LEASE = re.compile(r"pfnc-[0-9a-f]{32}")
_ABANDONED_AFTER = timedelta(days=1)  # an object store has no locks, so only age tells that a run is dead
_ATTEMPTS = 20


@contextmanager
def leased(parent: Folder) -> Iterator[Folder]:
    """A new folder inside `parent`, for the length of the block."""
    folder = parent / f"pfnc-{uuid.uuid4().hex}"
    with parent.failures("keep working files in"):
        lock = _claim(folder.local) if folder.local else None
    try:
        yield folder
    finally:
        if folder.local and lock:
            _release(folder.local, lock)
        else:
            with suppress(Exception):  # the run's own outcome matters more, and a later sweep will try again
                system, path = folder.open()
                system.rm(path, recursive=True)


def sweep(parent: Folder) -> None:
    """Remove the folders of runs that have died."""
    if parent.local:
        try:
            files = list(parent.local.glob("pfnc-*.lock"))
        except FileNotFoundError:  # another run has just ended, and removed the empty parent
            return
        for file in files:
            if _LEASE.fullmatch(file.stem) and not file.is_symlink():
                lock = FileLock(file, blocking=False)
                with suppress(OSError):  # its run is alive, or another user's
                    lock.acquire()
                    _release(file.with_suffix(""), lock)
        return
    with parent.failures("list"):
        system, path = parent.open()
        leases = defaultdict(list)
        for name in system.find(path):
            leases[name.removeprefix(f"{path}/").partition("/")[0]].append(name)
        for lease, files in leases.items():
            with suppress(FileNotFoundError, NotImplementedError):
                if _LEASE.fullmatch(lease) and datetime.now(UTC) - max(map(system.modified, files)) > _ABANDONED_AFTER:
                    system.rm(files)


def _claim(path: Path) -> FileLock:
    """The lock comes before the folder and goes after it, so no folder is ever without one."""
    lock = FileLock(path.with_suffix(".lock"), thread_local=False)
    for _ in range(_ATTEMPTS):
        with suppress(FileNotFoundError, FileExistsError):  # another run has just removed the empty parent
            path.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire()
            break
    try:
        path.mkdir(mode=0o700 if path.parent.name != WORK else 0o777)
    except OSError:
        _release(path, lock)
        raise
    return lock


def _release(path: Path, lock: FileLock) -> None:
    shutil.rmtree(path, ignore_errors=True)
    if not path.exists():
        with suppress(OSError):
            Path(lock.lock_file).unlink()
    lock.release()
    if path.parent.name == WORK:
        with suppress(OSError):
            path.parent.rmdir()
