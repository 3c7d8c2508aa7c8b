"""Share counts between slots by time, where a reading does not cover exactly one tick."""

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats, Ints, Mask, Records
from pfnc_tasks.ingest.grid.durations import Durations
from pfnc_tasks.ingest.grid.slots import Mark
from pfnc_tasks.ingest.grid.ticks import Ticks
from pfnc_tasks.ingest.grid.timeline import Timeline

_LONG_BIN = 1.5  # slots. An uneven bin that is longer says too little of any one of them. Chosen by judgement.


def bin_edges(timeline: Timeline, durations: Durations, grid: Ticks) -> tuple[Floats, Floats]:
    """The instants at which each reading starts and ends. Only uneven bins are left off the grid."""
    lengths, uneven = durations.lengths, durations.uneven[timeline.series]
    units = np.where(grid.interval % lengths == 0, lengths, grid.lengths[timeline.series])
    starts = grid.start_of(timeline.times - grid.closing * (lengths - units), units)
    ends = np.where(lengths == grid.interval, grid.end_of_slot(starts), starts + lengths)
    stamped = timeline.times - grid.closing * lengths
    return np.where(uneven, stamped, starts), np.where(uneven, stamped + lengths, ends)


def share_counts(
    timeline: Timeline, durations: Durations, grid: Ticks, parts: Ints, method: Method, readings: Records
) -> None:
    """Write running totals, and the counts of irregular series, into `readings`. A slot has `parts` ticks."""
    own_starts, ends = bin_edges(timeline, durations, grid)
    for index, measure in enumerate(method.measures.values()):
        if measure.kind != "count":
            continue
        redone, starts = durations.changed | durations.uneven | measure.cumulative, own_starts
        # Where a row is sent only when the total moves, the steps before it had no vehicle.
        if measure.cumulative and not method.source.zeros_omitted:
            since = timeline.since[index]
            starts = np.where(since < 0, starts, np.minimum(ends[since], starts))
        counts, (low, high) = timeline.values[:, index], measure.bounds
        slots = np.maximum((ends - starts) / grid.interval, 1)
        used = redone[timeline.series] & (counts >= low) & (counts <= high * slots)
        # Time alone cannot divide a gap's vehicles between two days, and a restart may hide in it.
        used &= starts >= np.minimum(own_starts, grid.day.edges[0] - grid.interval * durations.uneven[timeline.series])
        series = timeline.series[used]
        shared = _shared(series, starts[used], ends[used], counts[used], durations.uneven[series], grid, parts)
        for name, values in zip(("value", "ticks", "mark"), shared, strict=True):
            readings[name][redone, index] = values[redone]


def _shared(
    series: Ints, starts: Floats, ends: Floats, counts: Floats, uneven: Mask, grid: Ticks, parts: Ints
) -> tuple[Floats, Floats, Ints]:
    """The fields of `READING`, by (series, slot)."""
    edges, shape = np.array(grid.day.edges, dtype=np.float64), (len(parts), grid.day.slots)
    first = (np.searchsorted(edges, starts, side="right") - 1).clip(0)
    spans = (np.searchsorted(edges, ends).clip(max=grid.day.slots) - first).clip(0)
    bins = np.repeat(np.arange(len(series)), spans)
    slots = first[bins] + np.arange(len(bins)) - np.repeat(spans.cumsum() - spans, spans)
    overlaps = np.minimum(ends[bins], edges[slots + 1]) - np.maximum(starts[bins], edges[slots])
    lengths = (ends - starts)[bins]
    is_long = np.where(uneven[bins], lengths > _LONG_BIN * grid.interval, overlaps < lengths)
    values, covered, long = (
        np.bincount(series[bins] * shape[1] + slots, weights, shape[0] * shape[1]).reshape(shape)
        for weights in (counts[bins] * (overlaps / lengths), overlaps, is_long)
    )
    ticks = np.ceil(np.round(covered * parts[:, None] / grid.interval, 6))
    return np.where(covered > 0, values, np.nan), ticks, np.where(long > 0, Mark.SHARED, Mark.NONE)
