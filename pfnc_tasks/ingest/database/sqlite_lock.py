"""Keep Python's SQLite and ADBC's own copy of it from having a file open at the same time.

File locks belong to the process, so neither copy sees the other's, and one that closes the file releases them all.
In WAL mode it would also remove the log that the other is reading.
"""

import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

_changed = threading.Condition()
_users = Counter[tuple[Path, bool]]()


@contextmanager
def sqlite_lock(file: Path | None, library: Literal["python", "adbc"]) -> Iterator[None]:
    """Any number of threads may use one library at once. Without a file, there is nothing to wait for."""
    if file is None:
        yield
        return
    own, other = (file, library == "adbc"), (file, library != "adbc")
    with _changed:
        _changed.wait_for(lambda: not _users[other])
        _users[own] += 1
    try:
        yield
    finally:
        with _changed:
            _users[own] -= 1
            _changed.notify_all()
