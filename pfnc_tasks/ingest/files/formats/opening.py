"""Tell a file's format from its first bytes, and find its table."""

from pathlib import Path

from pfnc_tasks.core.wording import some_of
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.files.formats.archive import zip_content
from pfnc_tasks.ingest.files.formats.cells import NoTableError, Sheet
from pfnc_tasks.ingest.files.formats.delimited import open_delimited
from pfnc_tasks.ingest.files.formats.ods import open_ods
from pfnc_tasks.ingest.files.formats.parquet import open_parquet
from pfnc_tasks.ingest.files.formats.table import Table, find_table
from pfnc_tasks.ingest.files.formats.xls import open_xls
from pfnc_tasks.ingest.files.formats.xlsx import open_xlsx
from pfnc_tasks.ingest.files.hints import Hints

_OTHER_FORMATS = {
    b"BZh9": "packed with bzip2. Unpack it first",
    b"\xfd7zXZ": "packed with xz. Unpack it first",
    b"7z\xbc\xaf": "a 7z archive. Unpack it first",
    b"\x28\xb5\x2f\xfd": "packed with zstd. Unpack it first",
    b"SQLite format": "a SQLite database. Point pfnc at it with `pfnc init sqlite:///FILE`",
}
_DOCUMENTS = {b"%PDF": "a PDF", b"<?xml": "XML", b"<html": "a web page", b"<!DOCTYPE": "a web page"}


def open_table(path: Path, hints: Hints) -> Table:
    """The table of readings in a file of any format."""
    return _only_table(open_sheets(path, hints), hints)


def open_sheets(path: Path, hints: Hints) -> dict[str, Sheet]:
    """A workbook's sheets by name, or the cells of any other file under an empty name."""
    if not path.is_file():
        raise ConfigError("It is a folder or a pipe. Name files." if path.exists() else "There is no such file.")
    with path.open("rb") as stream:
        start = stream.read(16)
    if not start:
        raise DataError("It is empty. Export it again.")
    if other := next((what for magic, what in _OTHER_FORMATS.items() if start.startswith(magic)), None):
        raise DataError(f"It is {other}.")
    if document := next((what for magic, what in _DOCUMENTS.items() if start.startswith(magic)), None):
        raise NoTableError(f"It is {document}. Export the readings as CSV or xlsx.")
    if start.startswith(b"PAR1\x15"):
        return {"": open_parquet(path)}
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return open_xls(path)
    if start.startswith(b"PK\x03\x04"):
        if (content := zip_content(path)) == "archive":
            raise DataError("It is a zip archive where a single file is needed. Unpack it first.")
        return open_xlsx(path) if content == "xlsx" else open_ods(path)
    return {"": open_delimited(path, hints, packed=start.startswith(b"\x1f\x8b"))}


def _only_table(sheets: dict[str, Sheet], hints: Hints) -> Table:
    if "" in sheets:
        return find_table(sheets[""], hints)
    if hints.sheet is not None:
        if hints.sheet not in sheets:
            raise ConfigError(f"It has no sheet {hints.sheet!r}. Its sheets are {some_of(map(repr, sheets), 20)}.")
        return find_table(sheets[hints.sheet], hints)
    tables, failure = {}, NoTableError("It has no sheet of cells.")
    for name, sheet in reversed(sheets.items()):
        try:
            tables[name] = find_table(sheet, hints)
        except NoTableError as error:
            failure = error
    if len(tables) > 1:
        names = some_of(map(repr, reversed(tables)))
        raise DataError(
            f"Several sheets may hold readings: {names}. Load each in turn with --sheet. "
            "If they are of different detectors, and no column names those, give each a --detector-id too."
        )
    if not tables:
        raise failure
    return tables.popitem()[1]
