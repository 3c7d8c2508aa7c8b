"""Python values as Arrow arrays, however mixed they are."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

import pandas as pd
import pyarrow as pa


def to_array(values: Sequence[Any]) -> pa.Array:
    """Numbers or timestamps if the values are all of one such sort, and otherwise text."""
    types = set(map(type, values)) - {type(None)}
    if types <= {str}:
        return pa.array(values, pa.string())
    if types == {datetime} and len({value.tzinfo is None for value in values if value is not None}) == 1:
        return pa.array(values)
    if types == {float}:
        return pa.array(values, pa.float64())
    if types == {int}:
        with suppress(OverflowError):
            return pa.array(values, pa.int64()).cast(pa.string())
    return pa.array(map(_text, values), pa.string())


def _text(value: Any) -> str | None:
    if pd.isna(value):
        return None
    return f"x{value.hex()}" if isinstance(value, bytes) else str(value)
