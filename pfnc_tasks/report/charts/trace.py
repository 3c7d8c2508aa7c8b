"""Read a few detectors back from the warehouse, without loading the rest."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pfnc_tasks.core.arrays import Floats, Ints, Records
from pfnc_tasks.core.reasons import REASON_NAMES, Status
from pfnc_tasks.warehouse.schema import CELL, SCHEMA
from pfnc_tasks.warehouse.store import Store

_CODES = {"status": [status.name.lower() for status in Status], "reason": REASON_NAMES}


@dataclass(frozen=True)
class Trace:
    """One measure of one detector, in order of time."""

    starts: Ints
    """The instant at which each slot starts."""
    cells: Records

    def __getitem__(self, column: str) -> Floats:
        values: Floats = self.cells[column]
        return values


def codes(rows: pa.Table, column: str) -> Ints:
    """The `status` or `reason` column, as the numbers of `Status` or `Reason`."""
    found = pc.index_in(rows[column], pa.array(_CODES[column], pa.string()))
    numbers: Ints = found.fill_null(0).to_numpy().astype(np.uint8)
    return numbers


def read_rows(
    store: Store, day: date, detectors: Collection[str], columns: Sequence[str] = tuple(SCHEMA.names)
) -> pa.Table:
    """These detectors' rows of a day. There are none if it is not published."""
    pieces = [SCHEMA.empty_table().select(columns)]
    wanted = pa.array(list(detectors), pa.string())
    with store.reading(day) as parquet:
        for group in range(parquet.num_row_groups) if parquet else ():
            known = parquet and parquet.metadata.row_group(group).column(0).statistics
            if parquet and (not (known and known.has_min_max) or any(known.min <= n <= known.max for n in detectors)):
                rows = parquet.read_row_group(group, columns)
                pieces.append(rows.filter(pc.is_in(rows["detector_id"], wanted)))
    return pa.concat_tables(pieces)


def traces_of(rows: pa.Table, detector: str) -> dict[str, Trace]:
    """By measure, from rows of days in order."""
    own = rows.filter(pc.equal(rows["detector_id"], detector))
    traces = {}
    for measure in pc.unique(own["measure"]).to_pylist():
        part = own.filter(pc.equal(own["measure"], measure))
        cells = np.zeros(len(part), CELL)
        for name in set(CELL.names or ()) & set(part.column_names):
            cells[name] = codes(part, name) if name in _CODES else part[name].to_numpy()
        traces[measure] = Trace(part["timestamp"].cast(pa.int64()).to_numpy() // 1000, cells)
    return traces
