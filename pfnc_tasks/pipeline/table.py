"""Turn cleaned cells into the rows of the output table."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date

import numpy as np
import pyarrow as pa

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Names, Records
from pfnc_tasks.core.days import LocalDay
from pfnc_tasks.core.reasons import REASON_NAMES, Status
from pfnc_tasks.pipeline.group import Part
from pfnc_tasks.warehouse.schema import CELL, SCHEMA

_ROWS_AT_ONCE = 250_000


def sorted_cells(
    parts: Sequence[Part], day: date, method: Method, without: Collection[str] = ()
) -> Iterator[tuple[Names, Records]]:
    """A few detectors at a time, in order across the groups, with their cells by (detector, measure, slot)."""
    detectors = np.concatenate([part.detectors for part in parts])
    part_of = np.repeat(np.arange(len(parts)), [len(part.detectors) for part in parts])
    row_of = np.concatenate([np.arange(len(part.detectors)) for part in parts])
    order = np.argsort(detectors, kind="stable")
    order = order[[name not in without for name in detectors[order]]]
    shape = (len(method.measures), method.local_day(day).slots)
    step = max(_ROWS_AT_ONCE // max(shape[0] * shape[1], 1), 1)
    for chosen in np.split(order, range(step, len(order), step)):
        cells = np.zeros((len(chosen), *shape), CELL)
        for number in np.unique(part_of[chosen]):
            own = part_of[chosen] == number
            cells[own] = parts[number].cells[day].rows(row_of[chosen[own]])
        yield detectors[chosen], cells


def to_table(detectors: Names, cells: Records, day: LocalDay, method: Method) -> pa.Table:
    """Sorted by detector, measure and time."""
    measures = list(method.measures)
    cells = cells[:, sorted(range(len(measures)), key=measures.__getitem__)]
    detector, measure, slot = np.indices(cells.shape).reshape(3, -1)
    cells = cells.ravel()
    columns = {
        "detector_id": pa.array(detectors, pa.string()).take(detector),
        "timestamp": np.array(day.edges)[slot] * 1000,
        "measure": pa.array(sorted(measures)).take(measure),
        "status": pa.array([status.name.lower() for status in Status]).take(cells["status"]),
        "reason": pa.array(REASON_NAMES).take(cells["reason"]),
    }
    for name in set(SCHEMA.names) - set(columns):
        columns[name] = pa.array(cells[name], from_pandas=True)  # NaN becomes null
    return pa.table(columns, schema=SCHEMA)
