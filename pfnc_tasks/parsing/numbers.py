"""Values in any stored form, as floats."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pfnc_tasks.core.arrays import Floats, Mask

_NUMBER = r"(?i)^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity|nan)$"


class Numbers(NamedTuple):
    values: Floats
    """NaN for null, for blank text and for stray text."""
    stray: Mask
    """Text that is no number."""


def to_numbers(column: pa.Array) -> Numbers:
    if isinstance(column, pa.ExtensionArray):  # how ADBC marks NUMERIC
        column = column.storage
    if pa.types.is_integer(column.type) or pa.types.is_float64(column.type) or pa.types.is_null(column.type):
        return Numbers(_floats(column), np.zeros(len(column), dtype=bool))
    # Single floats go through text too, so that a stored 12.3 is 12.3, as other drivers give it.
    encoded = pc.dictionary_encode(
        column.cast(pa.string()) if pa.types.is_dictionary(column.type) else column, null_encoding="encode"
    )
    text = pc.utf8_trim_whitespace(encoded.dictionary.cast(pa.string())).fill_null("")
    is_number = pc.match_substring_regex(text, _NUMBER)
    values = _floats(pc.if_else(is_number, text, None))
    stray = ~np.asarray(is_number) & np.asarray(pc.not_equal(text, ""))
    rows = encoded.indices.to_numpy()
    return Numbers(values[rows], stray[rows])


def _floats(column: pa.Array) -> Floats:
    values: Floats = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return values
