"""Source rows in one compact form, whatever they came from."""

from enum import IntEnum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pfnc_tasks.config import Method, limits
from pfnc_tasks.core.arrays import Ints, Records
from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.grid.columns import Batch
from pfnc_tasks.ingest.grid.revisions import revision_ranks
from pfnc_tasks.parsing.names import PADDING, trimmed
from pfnc_tasks.parsing.numbers import LARGEST, to_numbers
from pfnc_tasks.parsing.timestamps import to_times

UNKNOWN_TIME = np.iinfo(np.int64).min


class Rejection(IntEnum):
    """Why a row is not used. Provenance has the name in lower case."""

    NONE = 0
    NO_DETECTOR = 1
    BAD_TIMESTAMP = 2
    SKIPPED_HOUR = 3
    NO_VALUE = 4
    CONFLICT = 5
    REVISED = 6


class ValueProblem(IntEnum):
    """Why a value that is not null is no reading. Provenance has the name in lower case."""

    NONE = 0
    NOT_A_NUMBER = 1
    INFINITE = 2
    SENTINEL = 3
    OUT_OF_RANGE = 4
    RESTART = 5
    TOO_LARGE = 6


Series = tuple[str, str, str]
"""A row's detector, lane and group. Each is empty if it is unset or null."""


class RowParser:
    """Turns batches into records, and numbers the series that it meets."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self._codes: dict[Series, int] = {}
        measures = (len(method.measures),)
        self.dtype = np.dtype(
            [
                ("series", np.int32),
                ("time", np.int64),
                ("repeat", np.int32),  # how much later the second pass is, in the repeated hour
                ("rejection", np.uint8),
                ("values", np.float64, measures),
                ("problems", np.uint8, measures),
                *[("revision", np.float64)] * bool(method.source.revision),
            ]
        )

    @property
    def series(self) -> list[Series]:
        return list(self._codes)

    def parse(self, batch: Batch) -> Records:
        layout = self._method.source
        times = to_times(
            batch.timestamp, layout.timestamp_zone or self._method.timezone, closing=layout.stamps == "end"
        )
        rows = np.zeros(len(times.first), self.dtype)
        detectors = detector_ids(batch.detector)
        rows["series"] = self._series_codes(detectors, batch.lane, batch.group)
        rows["time"] = np.nan_to_num(times.first, nan=UNKNOWN_TIME)
        rows["repeat"] = np.nan_to_num(times.second - times.first)
        rows["rejection"][times.skipped] = Rejection.SKIPPED_HOUR
        rows["rejection"][times.unreadable] = Rejection.BAD_TIMESTAMP
        rows["rejection"][np.asarray(detectors.is_null())] = Rejection.NO_DETECTOR
        if batch.revision is not None:
            rows["revision"] = revision_ranks(batch.revision)
        for index, (measure, column) in enumerate(zip(self._method.measures.values(), batch.values, strict=True)):
            values, stray = to_numbers(column)
            problems = rows["problems"][:, index]
            problems[stray] = ValueProblem.NOT_A_NUMBER
            problems[np.abs(values) > LARGEST] = ValueProblem.TOO_LARGE
            problems[np.isinf(values)] = ValueProblem.INFINITE
            problems[np.isin(values, (*layout.missing, *measure.missing))] = ValueProblem.SENTINEL
            rows["values"][:, index] = np.where(problems, np.nan, values)
        return rows

    def _series_codes(self, detectors: pa.Array, lanes: pa.Array | None, groups: pa.Array | None) -> Ints:
        parts = (detectors, lanes, groups)
        encoded = pc.dictionary_encode(detectors, null_encoding="encode")
        for part in filter(None, parts[1:]):
            further = pc.dictionary_encode(part, null_encoding="encode")
            pairs = encoded.indices.to_numpy().astype(np.int64) * len(further.dictionary) + further.indices.to_numpy()
            encoded = pc.dictionary_encode(pa.array(pairs))
        inverse = encoded.indices.to_numpy()
        example = np.zeros(len(encoded.dictionary), dtype=np.int64)
        example[inverse] = np.arange(len(inverse))
        names = (part.take(example).fill_null("").to_pylist() if part else [""] * len(example) for part in parts)
        codes = [self._codes.setdefault(name, len(self._codes)) for name in zip(*names, strict=True)]
        _refuse_oversize(len(self._codes), self._method)
        by_row: Ints = np.array(codes, dtype=np.int32).take(inverse)
        return by_row


def _refuse_oversize(series: int, method: Method) -> None:
    cells = series * method.window_days * method.slots * len(method.measures)
    if cells > limits.MAX_WINDOW_CELLS:
        raise DataError(
            f"{series:,} detectors make a window of {cells:,} cells, beyond the limit of {limits.MAX_WINDOW_CELLS:,}. "
            "Check that source.detector names a detector and not a row, or split the network with source.where."
        )


def _trimmed(ids: pa.Array) -> pa.Array:
    """`names.trimmed`, for a column."""
    if not pc.string_is_ascii(ids).false_count:
        return pc.utf8_trim(ids, PADDING)
    encoded = pc.dictionary_encode(ids)
    return pa.array(map(trimmed, encoded.dictionary.to_pylist()), ids.type).take(encoded.indices)


def detector_ids(columns: list[pa.Array]) -> pa.Array:
    """Null where a row names no detector. Several columns are joined by /, with a \\ before any / or \\ in them."""
    columns = list(map(_trimmed, columns))
    joined = columns[0]
    if len(columns) > 1:
        escaped = (pc.replace_substring(pc.replace_substring(one, "\\", "\\\\"), "/", "\\/") for one in columns)
        joined = pc.binary_join_element_wise(*(column.fill_null("") for column in escaped), "/")
    blank = pc.equal(joined, "/" * (len(columns) - 1))
    return pc.if_else(blank, None, joined) if blank.true_count else joined
