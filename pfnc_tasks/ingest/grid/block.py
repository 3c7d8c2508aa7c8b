"""Put the rows of some series on a day's grid, in whatever form the feed gives them."""

from dataclasses import dataclass, replace

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Ints, Records
from pfnc_tasks.ingest.grid.bins import bin_edges, share_counts
from pfnc_tasks.ingest.grid.durations import Durations, find_durations
from pfnc_tasks.ingest.grid.omitted import mark_omitted
from pfnc_tasks.ingest.grid.signs import Signs, find_signs
from pfnc_tasks.ingest.grid.slots import Placed, mark_void, place_rows
from pfnc_tasks.ingest.grid.ticks import Ticks
from pfnc_tasks.ingest.grid.timeline import settle_rows


@dataclass(frozen=True)
class GriddedBlock:
    as_stamped: Placed
    """With each row in the tick of its stamp."""
    stamped_readings: Records | None
    """The readings of `as_stamped`, if they are not the final ones."""
    placed: Placed
    parts: Ints
    durations: Durations
    signs: Signs


def grid_block(rows: Records, grid: Ticks, method: Method, readings: Records) -> GriddedBlock:
    """Fill `readings`, which is by (series, measure, slot). `rows` number their series to match, and are changed."""
    timeline = settle_rows(rows, grid, method)
    placed = as_stamped = place_rows(rows, grid, method, readings)
    if method.flow is None or method.source.zeros_omitted:
        durations = Durations.regular(timeline.series, grid)
    else:
        counts, cumulative = timeline.values[:, method.flow], method.flow in timeline.since
        durations = find_durations(timeline.series, timeline.times, counts, grid, cumulative=cumulative)
    signs = find_signs(timeline.series, timeline.times, timeline.values, durations.lengths, method)
    irregular, parts, stamped_readings = durations.changed | durations.uneven, grid.parts, None
    if irregular.any() or timeline.since:
        stamped_readings = readings.copy()
        if irregular.any():  # their ticks are seconds, so that no two readings share one
            parts = np.where(irregular, grid.interval // 1000, parts)
            starts, _ = bin_edges(timeline, durations, grid)
            moved = irregular[rows["series"][timeline.rows]]
            rows["time"][timeline.rows[moved]] = starts[timeline.of_rows[moved]] + 1000 * grid.closing
            placed = place_rows(rows, replace(grid, parts=parts), method, readings)
        share_counts(timeline, durations, grid, parts, method, readings)
    if method.source.zeros_omitted:
        mark_omitted(placed.rows, grid, method, readings)
    mark_void(placed.rows, replace(grid, parts=parts), readings)
    return GriddedBlock(as_stamped, stamped_readings, placed, parts, durations, signs)
