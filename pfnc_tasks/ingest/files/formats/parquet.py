"""Parquet files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.files import limits
from pfnc_tasks.ingest.files.formats import cells
from pfnc_tasks.ingest.files.formats.cells import Sheet, TextBlock
from pfnc_tasks.parsing.notation import STORED

_TEXT_TYPES = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def open_parquet(path: Path) -> Sheet:
    with _parquet(path) as file:
        about = file.metadata
        limits.refuse_columns(about.num_columns)
        declared = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        # A run of equal values takes no room until it is read.
        limits.refuse_size(max(declared, about.num_rows * about.num_columns * 8), limits.MAX_UNPACKED_BYTES)
    return Sheet("Parquet", lambda: _blocks(path), header_row=1)


@contextmanager
def _parquet(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with path.open("rb") as stream:
            about = pq.read_metadata(stream)
            # As dictionaries, texts can be measured before their repeats are written out.
            texts = [
                each.path for each in about.schema if each.physical_type == "BYTE_ARRAY" and each.path == each.name
            ]
            with pq.ParquetFile(stream, metadata=about, read_dictionary=texts) as file:
                yield file
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"The Parquet file is damaged or cut short ({error}). Export it again.") from None


def _blocks(path: Path) -> Iterator[TextBlock]:
    with _parquet(path) as file:
        names, first = file.schema_arrow.names, 1
        for batch in file.iter_batches(max(cells.BLOCK_CELLS // max(len(names), 1), cells.FEWEST_BLOCK_ROWS)):
            limits.refuse_expansion(sum(map(_text_bytes, batch.columns)), batch.nbytes)
            pieces = []
            for name, column in zip(names, batch.columns, strict=True):
                pieces += [pa.array([name] * (first == 1), pa.string()), _text(column).fill_null("")]
            texts, places = cells.encoded(pa.concat_arrays(pieces))
            codes = places.reshape(len(names), -1).T
            yield TextBlock(texts, codes, first + np.arange(len(codes)), np.full(len(codes), len(names)))
            first += len(codes)


def _text_bytes(column: pa.Array) -> int:
    if not pa.types.is_dictionary(column.type) or column.type.value_type not in _TEXT_TYPES:
        return 0
    return int(pc.sum(pc.binary_length(column.dictionary).take(column.indices), min_count=0).as_py())


def _text(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if isinstance(column, pa.ExtensionArray) or pa.types.is_duration(column.type) or pa.types.is_nested(column.type):
        return pa.array([None if value is None else str(value) for value in column.to_pylist()], pa.string())
    if pa.types.is_timestamp(column.type) and column.type.tz:
        return pc.binary_join_element_wise(column.cast(pa.timestamp(column.type.unit)).cast(pa.string()), "Z", "")
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        return _numbers(column)
    try:
        return column.cast(pa.string())
    except pa.ArrowInvalid:
        return pa.array([value and value.hex() for value in column.to_pylist()], pa.string())


def _numbers(column: pa.Array) -> pa.Array:
    """Whole numbers are written in full, as they may be ids or epoch times."""
    text = column.cast(pa.string())
    values = text.cast(pa.float64())
    whole = pc.and_(pc.equal(pc.floor(values), values), pc.less(pc.abs(values), 2.0**53))
    integers = pc.if_else(whole, values, None).cast(pa.int64()).cast(pa.string())
    return pc.if_else(whole, integers, pc.binary_join_element_wise(STORED, text, ""))
