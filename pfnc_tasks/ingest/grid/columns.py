"""The batches that readers hand over, and the span of time that they must cover."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from pfnc_tasks.config import Method
from pfnc_tasks.config.durations import milliseconds
from pfnc_tasks.core.days import DAY, midnight, to_instant

EARLY = 0.45
"""A stamp up to this share of a step early belongs to the next one. Under half, so mid-interval stamps stay put."""
_LONGEST_DAY = 25 * 3_600_000


@dataclass(frozen=True)
class Batch:
    """Source rows, as they are stored. Identifiers are text."""

    detector: list[pa.Array]
    timestamp: list[pa.Array]
    lane: pa.Array | None
    group: pa.Array | None
    revision: pa.Array | None
    values: list[pa.Array]
    quality: dict[str, pa.Array]
    """Columns that no setting uses, but whose names speak of quality."""

    @staticmethod
    def of(arrays: list[pa.Array], method: Method, quality: Sequence[str] = ()) -> "Batch":
        """From arrays in the order of `wanted_columns`, and then those of the `quality` columns."""
        layout, rest = method.source, iter(arrays)
        return Batch(
            detector=[next(rest) for _ in layout.detector],
            lane=next(rest) if layout.lane else None,
            group=next(rest) if layout.group else None,
            revision=next(rest) if layout.revision else None,
            timestamp=[next(rest) for _ in layout.timestamp],
            values=[next(rest) for _ in method.measures],
            quality=dict(zip(quality, rest, strict=True)),
        )


def identifier_columns(method: Method) -> list[str]:
    """Those that are read as text."""
    layout = method.source
    return [*layout.detector, *filter(None, (layout.lane, layout.group, layout.revision))]


def wanted_columns(method: Method) -> list[str]:
    return [*identifier_columns(method), *method.source.timestamp, *method.measures]


def reach(method: Method, first: date, last: date) -> tuple[int, int]:
    """The instants between which a row bears on these days. A running total needs the day before them too."""
    start, end = own_stamps(method, first, last)
    if any(measure.cumulative for measure in method.measures.values()):
        start -= _LONGEST_DAY + milliseconds(method.interval)
    return start, end


def own_stamps(method: Method, first: date, last: date) -> tuple[int, int]:
    """The instants between which a stamp can belong to these days: from the first, up to the second."""
    start, end = (to_instant(midnight(day, method.timezone)) for day in (first, last + DAY))
    interval = milliseconds(method.interval)
    early = round(EARLY * interval)
    return (start, end + interval - early) if method.source.stamps == "end" else (start - early, end)
