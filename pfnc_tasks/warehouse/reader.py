"""Read a published day as arrays, one row group at a time. Charts, health and totals all read through it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pfnc_tasks.core.arrays import Ints
from pfnc_tasks.core.reasons import REASON_NAMES, Status
from pfnc_tasks.errors import DataError
from pfnc_tasks.warehouse.provenance import Provenance
from pfnc_tasks.warehouse.store import Store

_KEYS = ("detector_id", "measure")
_CODES = {"status": [status.name.lower() for status in Status], "reason": REASON_NAMES}


@dataclass(frozen=True)
class DayBlock:
    """Some of a day's detectors, each with all its rows."""

    detectors: list[str]
    measures: list[str]
    columns: dict[str, NDArray[Any]]
    """By (detector, measure, slot). `status` and `reason` are the numbers of `Status` and `Reason`; a null is NaN."""

    @property
    def starts(self) -> Ints:
        """The instant at which each slot starts. It needs the column `timestamp`."""
        starts: Ints = self.columns["timestamp"][0, 0].astype("datetime64[ms]").astype(np.int64)
        return starts


def read_day(
    store: Store,
    footer: Provenance,
    columns: Sequence[str],
    detectors: Collection[str] | None = None,
    *,
    slots: int | None = None,
) -> Iterator[DayBlock]:
    """Some columns of the day that `footer` describes, in the order of the file.

    Args:
        store: The warehouse.
        footer: The day's provenance, against which the rows are checked.
        columns: Any of the file's, other than `detector_id` and `measure`.
        detectors: Those to read, if not all. Any that the day lacks is left out.
        slots: How many the day must have, if the caller relies on that.

    Raises:
        DataError: If the file is gone or damaged, or does not hold the rows that the footer lists.
    """
    file, count = store.file(footer.date), 0
    unlisted = f"{file} does not hold the rows that its footer lists, or was just replaced."
    for rows in store.row_groups(footer.date, [*_KEYS, *columns], [*_KEYS, *_CODES], detectors):
        if (block := _block(rows, columns, footer.measures)) is None:
            raise DataError(f"{file} lacks rows, or another program has rewritten it. Replace it with --force.")
        if slots is not None and len(rows) != len(block.detectors) * len(block.measures) * slots:
            raise DataError(unlisted)
        count += len(block.detectors)
        yield block
    if detectors is None and count != footer.detectors:
        raise DataError(unlisted)


def _block(rows: pa.Table, columns: Sequence[str], measures: Collection[str]) -> DayBlock | None:
    """None unless there is a row for each detector, measure and slot, in that order."""
    ids, names = (_whole(rows[key]) for key in _KEYS)
    detector, measure = ids.indices.to_numpy(), names.indices.to_numpy()
    shape = (np.count_nonzero(detector[1:] != detector[:-1]) + 1, len(measures), -1)
    if len(rows) % (shape[0] * shape[1]):
        return None
    detector, measure = detector.reshape(shape), measure.reshape(shape)
    if (detector != detector[:, :1, :1]).any() or (measure != measure[:1, :, :1]).any():
        return None
    own_ids = ids.dictionary.take(detector[:, 0, 0]).to_pylist()
    own_measures = names.dictionary.take(measure[0, :, 0]).to_pylist()
    if len({*own_ids}) < len(own_ids) or {*own_measures} != {*measures}:
        return None
    arrays = {name: _decoded(_whole(rows[name]), name).reshape(shape) for name in columns}
    return DayBlock(own_ids, own_measures, arrays)


def _whole(column: pa.ChunkedArray) -> pa.Array:
    """`combine_chunks` would copy even a single chunk."""
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _decoded(column: pa.Array, name: str) -> NDArray[Any]:
    if name not in _CODES:
        return np.asarray(column.to_numpy(zero_copy_only=False))
    known = pc.index_in(column.dictionary, pa.array(_CODES[name], pa.string())).fill_null(0).to_numpy()
    codes: Ints = np.append(known, 0).astype(np.uint8).take(column.indices.fill_null(len(known)).to_numpy())
    return codes
