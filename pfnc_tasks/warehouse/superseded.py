"""Keep a copy of a day's file before it is replaced, if it is final or may be the only record of some raw readings."""

import hashlib
import logging
import shutil
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pfnc_tasks.config import Settings
from pfnc_tasks.core.wording import counted
from pfnc_tasks.errors import DataError
from pfnc_tasks.warehouse.movement import Movement, movements
from pfnc_tasks.warehouse.provenance import Provenance
from pfnc_tasks.warehouse.storage.folder import Folder
from pfnc_tasks.warehouse.store import DamagedDayError, Store

SUPERSEDED = "_superseded"
_FORMER_FOLDER = "superseded"  # with no underscore, readers of the whole warehouse take its files for data
_SUFFIX = ".parquet.old"
_KEY = ["detector_id", "measure", "timestamp"]
_ROWS_AT_ONCE = 250_000
_ROUNDING = 1e-9  # relative: the same lanes, added in another order, are the same reading

log = logging.getLogger("pfnc")


def supersede(settings: Settings, draft: Path, new: Provenance, *, force: bool) -> list[Movement]:
    """Prepare for the complete file `draft` to replace the day's. If either is final, returns how far totals move.

    Raises:
        DataError: If a provisional day would replace a final one, without `force`.
    """
    store = Store.of(settings)
    try:
        if (old := store.provenance(new.date)) is None:
            return []
        if old.is_final and not (new.is_final or force):
            raise DataError(f"{new.date} is final, and was left as it is. Only --force makes it provisional again.")
        problem = _loss(settings, draft, old, new)
    except DamagedDayError:
        old, problem = None, f"The file of {new.date} is damaged, or pfnc did not write it."
    if problem:
        log.warning("%s The earlier file is kept as %s.", problem, _set_aside(store, new))
    elif old and old.is_final and not _is_published(store, draft, new):
        log.info("%s was final. The earlier file is kept as %s.", new.date, _set_aside(store, new))
    return movements(store, draft, new) if old and (old.is_final or new.is_final) else []


def _loss(settings: Settings, draft: Path, old: Provenance, new: Provenance) -> str | None:
    """A sentence on the raw readings that only the earlier file has, if there are any."""
    if (old.source_fingerprint, old.settings_hash) == (new.source_fingerprint, new.settings_hash):
        return None
    if (fewer := old.raw_readings - new.raw_readings) > 0:
        return f"{new.date} now has {counted(fewer, 'reading')} fewer than were published."
    if lost := _lost_readings(settings, draft, old, new):
        return f"The source no longer has all of {counted(lost, 'reading')} published for {new.date}."
    return None


def _is_published(store: Store, draft: Path, new: Provenance) -> bool:
    """Whether the day's file has the very bytes of the draft."""
    with store.root.failures("read"):
        system, path = store.file(new.date).open()
        with system.open(path, "rb") as published, draft.open("rb") as drafted:
            return _digest(published) == _digest(drafted)


def _digest(file: BinaryIO) -> str:
    digest = hashlib.sha256()
    while chunk := file.read(2**20):
        digest.update(chunk)
    return digest.hexdigest()


def _lost_readings(settings: Settings, draft: Path, old: Provenance, new: Provenance) -> int:
    """Cells whose reading is gone, and those that may have lost a lane or a part of their slot.

    A count that lost a part falls. For other kinds, only the number of rows can tell a loss from a revision.
    """
    counts = pa.array([name for name, measure in old.measures.items() if measure.kind == "count"], pa.string())
    merges = bool(settings.source.lane or old.rows.merged or old.rows.used > old.raw_readings)
    any_change = new.rows.used < old.rows.used or (merges and not len(counts))
    lost = 0
    with Store.of(settings).reading(old.date) as parquet:
        try:
            for batch in parquet.iter_batches(_ROWS_AT_ONCE, columns=[*_KEY, "raw"]) if parquet else ():
                earlier = pa.Table.from_batches([batch]).rename_columns([*_KEY, "earlier"])
                first, last = pc.min_max(earlier["detector_id"]).as_py().values()
                within = [("detector_id", ">=", first), ("detector_id", "<=", last)]
                rows = earlier.join(pq.read_table(draft, columns=[*_KEY, "raw"], filters=within), _KEY)
                before, now = rows["earlier"].to_numpy(), rows["raw"].to_numpy()
                changed = ~np.isnan(before) & ~np.isclose(before, now, rtol=_ROUNDING, atol=0)
                fell = pc.is_in(rows["measure"], counts).to_numpy() & (now < before)
                lost += int(np.count_nonzero(changed & (np.isnan(now) | fell | any_change)))
        except (pa.ArrowException, OSError):  # its footer is whole, but its rows cannot be compared
            return old.raw_readings
    return lost


def _set_aside(store: Store, new: Provenance) -> Folder:
    """The copy is named for its content, so it never replaces a different one."""
    with store.root.failures("read"):
        system, path = store.file(new.date).open()
        with system.open(path, "rb") as file:
            copy = store.root / SUPERSEDED / f"{new.date}-{_digest(file)[:12]}{_SUFFIX}"
            file.seek(0)
            with store.replacing(copy) as target:
                shutil.copyfileobj(file, target)
    return copy


def move_former_copies(store: Store) -> None:
    """Those that an earlier release kept. One whose name is taken by another file stays where it is."""
    with store.root.failures("write to"):
        (system, former), (_, folder) = (store.root / _FORMER_FOLDER).open(), (store.root / SUPERSEDED).open()
        copies = [path for path in system.find(former, maxdepth=1) if path.endswith(_SUFFIX)]
        for path in copies:
            target = f"{folder}/{path.rpartition('/')[2]}"
            with suppress(FileNotFoundError):  # another run has just moved it
                if not system.exists(target) or system.cat_file(target) == system.cat_file(path):
                    system.makedirs(folder, exist_ok=True)
                    system.mv(path, target)
    if copies:
        with suppress(OSError):  # it holds other files too, or the store has no folders
            system.rmdir(former)
        log.info("Moved the earlier files in %s to %s.", store.root / _FORMER_FOLDER, store.root / SUPERSEDED)
