"""Excel workbooks."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import openpyxl

from pfnc_tasks.errors import DataError, PfncError
from pfnc_tasks.ingest.files import limits
from pfnc_tasks.ingest.files.formats.cells import Block, Sheet, blocks_of
from pfnc_tasks.parsing.notation import STORED

_DAY_ZERO = datetime(1899, 12, 31)


def open_workbook(path: Path) -> dict[str, Sheet]:
    """The sheets, by name."""
    with _failures(), zipfile.ZipFile(path) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise DataError("It is a zip archive, and no xlsx workbook. Unpack it, or save it as xlsx or CSV.")
        limits.refuse_size(sum(member.file_size for member in archive.infolist()), limits.MAX_WORKBOOK_BYTES)
    with _workbook(path) as workbook:
        names = [sheet.title for sheet in workbook.worksheets]
    return {name: Sheet(f"xlsx, sheet {name!r}", partial(_blocks, path, name)) for name in names}


@contextmanager
def _failures() -> Iterator[None]:
    try:
        yield
    except PfncError:
        raise
    except Exception as error:  # openpyxl has no error type of its own: a bad part raises whatever its parser does
        raise DataError(f"The workbook is damaged or cut short ({error}). Save it again as xlsx or CSV.") from None


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    # Its warnings are about styles and extensions. Given a path, it would insist on the file's extension.
    warnings.filterwarnings("ignore", module="openpyxl")
    with (
        _failures(),
        path.open("rb") as stream,
        closing(openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)) as workbook,
    ):
        yield workbook


def _blocks(path: Path, name: str) -> Iterator[Block]:
    with _workbook(path) as workbook:
        sheet = workbook[name]
        sheet.reset_dimensions()  # some programs declare too small a range, which would hide rows
        yield from blocks_of([_text(cell) for cell in row] for row in sheet.iter_rows())


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str | bool):
        return "" if value is None else str(value)
    if isinstance(value, int | float):
        if value % 1:
            return f"{STORED}{value!r}"
        shown = cell.number_format or ""
        return f"{value:.0f}".zfill(len(shown) if re.fullmatch("0+", shown) else 0)  # 970 may be shown as 0970
    if isinstance(value, datetime) and value.year <= _DAY_ZERO.year + 1:  # a time of 24:00 or later
        value -= _DAY_ZERO
    if isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value) - _DAY_ZERO
    # Times are stored as fractions of a day, and those filled down a column drift by milliseconds.
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return str(value)
