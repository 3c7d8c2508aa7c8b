"""Deal a stream of batches out to the days that they belong to."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from tempfile import SpooledTemporaryFile

import numpy as np
import pyarrow as pa

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Records
from pfnc_tasks.ingest.grid.columns import Batch, reach
from pfnc_tasks.ingest.grid.day import DayIndex, grid_day
from pfnc_tasks.ingest.grid.rows import RowParser

_BYTES_IN_MEMORY = 4 * 2**20  # for each day; the rest waits in a file with no name, which no crash can leave behind


def grid_days(
    batches: Iterable[Batch], days: list[date], method: Method, spill_folder: Path | None = None
) -> Iterator[tuple[DayIndex, Records]]:
    """Each day's grid in turn. Only one day's rows are in memory at a time."""
    parser = RowParser(method)
    reaches = [reach(method, day, day) for day in days]
    with ExitStack() as stack:
        folder = str(spill_folder) if spill_folder else None
        spills = [stack.enter_context(SpooledTemporaryFile(_BYTES_IN_MEMORY, dir=folder)) for _ in days]
        seen = [defaultdict[str, set[object]](set) for _ in days]
        for batch in batches:
            rows = parser.parse(batch)
            times = np.ascontiguousarray(rows["time"])
            earliest, latest = (times.min(), times.max()) if len(times) else (0, -1)
            for spill, (start, end), qualities in zip(spills, reaches, seen, strict=True):
                if start <= latest and earliest < end:
                    within = (times >= start) & (times < end)
                    spill.write(rows.compress(within).view(np.uint8).data)
                    for name, column in batch.quality.items():
                        if len(qualities[name]) < 2:
                            qualities[name].update(column.filter(pa.array(within)).unique()[:2].to_pylist())
        for day, spill, qualities in zip(days, spills, seen, strict=True):
            spill.seek(0)
            rows = np.frombuffer(spill.read(), parser.dtype)
            spill.close()
            index, readings = grid_day(rows, parser.series, day, method)
            index.signs.quality.update(name for name, values in qualities.items() if len(values) > 1)
            yield index, readings
