"""Read numbers.

The nightly read takes only the notation that programs write (`to_numbers`), since it runs unattended and cannot ask
what 1,234 means. Numbers as people write them are first rewritten in that notation, and then read by the same step.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.errors import DataError
from pfnc_tasks.parsing.conventions import DecimalMark
from pfnc_tasks.parsing.notation import STORED, Notation, classify, mark_from_fractions, mark_from_magnitudes, with_mark

LARGEST = 3.5e38
"""Just above the largest single float, which some devices send as a sentinel. Far larger ones overflow if squared."""
_NUMBER = r"(?i)^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity|nan)$"


class Numbers(NamedTuple):
    values: Floats
    """NaN for null, for blank text and for stray text."""
    stray: Mask
    """Text that is no number."""


def to_numbers(column: pa.Array) -> Numbers:
    """A column of any numeric type, or of text such as 12, -0.5 or 1e3."""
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


def parse_numbers(texts: Sequence[str], decimal: DecimalMark | None = None) -> Numbers:
    """A column of numbers as people write them, such as 1.234,5 or 12 %. A placeholder such as n/a is blank.

    Args:
        texts: With no padding.
        decimal: The decimal mark of a number such as 1,234. By default, the other numbers must show it.

    Raises:
        DataError: A number may have either thousands or decimals, and nothing shows which.
    """
    cells, notations = classify(pa.array(texts, pa.string()))
    if (ambiguous := notations >= Notation.AMBIGUOUS_POINT).any():
        counts = np.bincount(notations, minlength=len(Notation))
        wholes = set(cells.filter(notations == Notation.WHOLE).to_pylist())
        mark = decimal or mark_from_fractions(counts, counts) or mark_from_magnitudes(counts, wholes)
        if mark is None:
            text = cells[int(ambiguous.argmax())].as_py()
            raise DataError(
                f"Nothing in it settles whether {text!r} has thousands or decimals. "
                f"Write it as {text.replace(',', '').replace('.', '')}, or as {text}0 for a fraction."
            )
        notations = with_mark(notations, mark)
    return read_classified(cells, notations)


def read_classified(texts: pa.Array, notations: Ints) -> Numbers:
    """The values of what `classify` gives, once `with_mark` has left none of it ambiguous."""
    with_point = pc.replace_substring(pc.replace_substring(texts, ".", ""), ",", ".")
    plain = pc.if_else(notations == Notation.COMMA, with_point, pc.replace_substring(texts, ",", ""))
    values = to_numbers(pc.if_else(notations >= Notation.WHOLE, pc.utf8_ltrim(plain, STORED), None)).values
    stray = (notations == Notation.TEXT) | (np.abs(values) > LARGEST)
    return Numbers(np.where(stray, np.nan, values), stray)


def _floats(column: pa.Array) -> Floats:
    values: Floats = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return values
