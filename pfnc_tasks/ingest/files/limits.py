"""Sizes beyond which a file is refused, well above real use. docs/files.md states them."""

from pfnc_tasks.errors import DataError

MAX_UNPACKED_BYTES = 10_000_000_000
MAX_WORKBOOK_BYTES = 2_000_000_000
"""Lower, since a workbook's text is held in memory. A full sheet of ten columns is about 400 MB."""
MAX_COLUMNS = 50_000
MAX_LINE_BYTES = 8_000_000


def refuse_size(size: int, limit: int) -> None:
    if size > limit:
        raise DataError(f"Unpacked, it is larger than the limit of {limit:,} bytes. Split it, by month for example.")


def refuse_columns(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise DataError(
            f"It has {columns:,} columns, beyond the limit of {MAX_COLUMNS:,}. Split it, or export a row per reading."
        )
