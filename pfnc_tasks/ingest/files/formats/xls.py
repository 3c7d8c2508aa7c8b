"""Excel workbooks before 2007. Calamine reads them too, but does not say which cells show a percentage."""

import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import xlrd
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from pfnc_tasks.ingest.files import limits
from pfnc_tasks.ingest.files.formats.cells import Sheet, TextBlock, blocks_of
from pfnc_tasks.ingest.files.formats.spreadsheet import (
    DAY_ZERO_1900,
    DAY_ZERO_1904,
    cell_text,
    within_limits,
    workbook_failures,
)


def open_xls(path: Path) -> dict[str, Sheet]:
    """The sheets, by name."""
    limits.refuse_size(size := path.stat().st_size, limits.MAX_WORKBOOK_BYTES)
    with workbook_failures():
        book = xlrd.open_workbook(
            file_contents=path.read_bytes(), formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    return {
        sheet.name: Sheet(f"xls, sheet {sheet.name!r}", partial(_blocks, book, sheet, size)) for sheet in book.sheets()
    }


def _blocks(book: Any, sheet: Any, size: int) -> Iterator[TextBlock]:
    epoch, day_zero = (MAC_EPOCH, DAY_ZERO_1904) if book.datemode else (WINDOWS_EPOCH, DAY_ZERO_1900)

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        value = from_excel(cell.value, epoch) if cell.ctype == xlrd.XL_CELL_DATE else cell.value
        return cell_text(value, (shown and shown.format_str) or "", day_zero)

    with workbook_failures():
        yield from blocks_of(within_limits((list(map(text, row)) for row in sheet.get_rows()), size))
