"""Deal a stream of batches out to the days that they belong to."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from tempfile import SpooledTemporaryFile

import numpy as np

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
        for batch in batches:
            rows = parser.parse(batch)
            times = np.ascontiguousarray(rows["time"])
            earliest, latest = (times.min(), times.max()) if len(times) else (0, -1)
            for spill, (start, end) in zip(spills, reaches, strict=True):
                if start <= latest and earliest < end:
                    spill.write(rows.compress((times >= start) & (times < end)).view(np.uint8).data)
        for day, spill in zip(days, spills, strict=True):
            spill.seek(0)
            rows = np.frombuffer(spill.read(), parser.dtype)
            spill.close()
            yield grid_day(rows, parser.series, day, method)
