"""Plain tables, which keep every figure however narrow the terminal is."""

from collections.abc import Sequence

from rich.cells import cell_len

from pfnc_flows.cli.options import console


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> None:
    """Columns after the first `text_columns` hold figures, and are set to the right."""
    widths = [max(map(cell_len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        spaces = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        pairs = enumerate(zip(row, spaces, strict=True))
        line = "  ".join(cell + space if column < text_columns else space + cell for column, (cell, space) in pairs)
        console.print(f"  {line}".rstrip(), style="bold" if row is header else None)
