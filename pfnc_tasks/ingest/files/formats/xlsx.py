"""Excel workbooks since 2007."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import openpyxl

from pfnc_tasks.ingest.files import limits
from pfnc_tasks.ingest.files.formats.cells import Sheet, TextBlock, blocks_of
from pfnc_tasks.ingest.files.formats.spreadsheet import (
    DAY_ZERO_1900,
    DAY_ZERO_1904,
    NO_RESULT,
    cell_text,
    within_limits,
    workbook_failures,
)

_FORMULA = re.compile(rb"[<:]f[ >/]")
_CHUNK_BYTES = 1 << 20


def open_xlsx(path: Path) -> dict[str, Sheet]:
    """The sheets, by name."""
    with workbook_failures(), zipfile.ZipFile(path) as archive:
        limits.refuse_size(size := sum(member.file_size for member in archive.infolist()), limits.MAX_WORKBOOK_BYTES)
        formulas = any(_has_formulas(archive, name) for name in archive.namelist() if "worksheets/" in name)
    with _workbook(path) as workbook:
        names = [sheet.title for sheet in workbook.worksheets]
    return {name: Sheet(f"xlsx, sheet {name!r}", partial(_blocks, path, name, formulas, size)) for name in names}


def _has_formulas(archive: zipfile.ZipFile, name: str) -> bool:
    with archive.open(name) as stream:
        end = b""
        while chunk := stream.read(_CHUNK_BYTES):
            if _FORMULA.search(end + chunk):
                return True
            end = chunk[-2:]
    return False


@contextmanager
def _workbook(path: Path, *, results: bool = True) -> Iterator[Any]:
    # Its warnings are about styles and extensions. Given a path, it would insist on the file's extension.
    warnings.filterwarnings("ignore", module="openpyxl")
    with (
        workbook_failures(),
        path.open("rb") as stream,
        closing(openpyxl.load_workbook(stream, read_only=True, data_only=results, keep_links=False)) as workbook,
    ):
        yield workbook


def _rows(workbook: Any, name: str) -> Any:
    sheet = workbook[name]
    sheet.reset_dimensions()  # some programs declare too small a range, which would hide rows
    return sheet.iter_rows()


def _blocks(path: Path, name: str, has_formulas: bool, size: int) -> Iterator[TextBlock]:
    with _workbook(path) as workbook:
        day_zero = DAY_ZERO_1904 if workbook.epoch == DAY_ZERO_1904 else DAY_ZERO_1900

        def text(cell: Any, written: Any = None) -> str:
            # A formula whose result is empty text has the type "str".
            if cell.value is None and written is not None and written.data_type == "f" and cell.data_type != "str":
                return NO_RESULT
            return cell_text(cell.value, cell.number_format or "", day_zero)

        if not has_formulas:
            yield from blocks_of(within_limits((list(map(text, row)) for row in _rows(workbook, name)), size))
            return
        with _workbook(path, results=False) as formulas:  # openpyxl gives results or formulas, but not both
            pairs = zip(_rows(workbook, name), _rows(formulas, name), strict=True)
            yield from blocks_of(within_limits((list(map(text, *pair)) for pair in pairs), size))
