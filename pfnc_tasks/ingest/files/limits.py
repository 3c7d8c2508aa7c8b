"""Sizes beyond which a file is refused, well above real use. docs/files.md states them."""

from pfnc_tasks.errors import DataError

MAX_UNPACKED_BYTES = 10_000_000_000
MAX_WORKBOOK_BYTES = 2_000_000_000
"""Lower, since a workbook's text is held in memory. A full sheet of ten columns is about 400 MB."""
MAX_JSON_BYTES = 200_000_000
"""Of one JSON document, which takes about eight times its size in memory. JSON Lines are read a line at a time."""
MAX_REPEATED_BYTES = 200_000_000
"""What a file's repeated or skipped cells may come to, beyond `MAX_EXPANSION` times the size of what it spells out."""
MAX_EXPANSION = 10
CELL_BYTES = 32  # what a cell takes in memory without its text, in Calamine
MAX_COLUMNS = 50_000
MAX_LINE_BYTES = 8_000_000


def refuse_size(size: int, limit: int) -> None:
    if size > limit:
        raise DataError(f"Unpacked, it is larger than the limit of {limit:,} bytes. Split it, by month for example.")


def refuse_expansion(size: int, written: int) -> None:
    """Formats that store a text once, or leave out empty cells, can stand for far more than they hold."""
    if size > (limit := MAX_REPEATED_BYTES + MAX_EXPANSION * written):
        raise DataError(
            f"With its repeated and empty cells written out, it is larger than the limit of {limit:,} bytes. "
            "Delete the cells that hold no readings, or export it as CSV."
        )


def refuse_line(size: int) -> None:
    if size > MAX_LINE_BYTES:
        raise DataError(f"It has a line beyond the limit of {MAX_LINE_BYTES:,} bytes. Is it a table?")


def refuse_columns(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise DataError(
            f"It has {columns:,} columns, beyond the limit of {MAX_COLUMNS:,}. Split it, or export a row per reading."
        )
