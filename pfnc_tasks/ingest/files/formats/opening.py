"""Tell a file's format from its first bytes, and find its table."""

from pathlib import Path

from pfnc_tasks.core.wording import some_of
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.files.formats.delimited import open_delimited
from pfnc_tasks.ingest.files.formats.parquet import open_parquet
from pfnc_tasks.ingest.files.formats.table import NoTableError, Table, find_table
from pfnc_tasks.ingest.files.formats.workbook import open_workbook
from pfnc_tasks.ingest.files.hints import Hints

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password. Save it as xlsx or CSV, with no password",
    b"BZh9": "packed with bzip2. Unpack it first",
    b"\xfd7zXZ": "packed with xz. Unpack it first",
    b"7z\xbc\xaf": "a 7z archive. Unpack it first",
    b"\x28\xb5\x2f\xfd": "packed with zstd. Unpack it first",
    b"SQLite format": "a SQLite database. Point pfnc at it with `pfnc init sqlite:///FILE`",
    b"%PDF": "a PDF. Export the readings as CSV or xlsx",
}


def open_table(path: Path, hints: Hints) -> Table:
    if not path.is_file():
        raise ConfigError("It is a folder or a pipe. Name files." if path.exists() else "There is no such file.")
    with path.open("rb") as stream:
        start = stream.read(16)
    if not start:
        raise DataError("It is empty. Export it again.")
    if other := next((what for magic, what in _OTHER_FORMATS.items() if start.startswith(magic)), None):
        raise DataError(f"It is {other}.")
    if start.startswith(b"PAR1\x15"):
        return find_table(open_parquet(path), hints)
    if start.startswith(b"PK\x03\x04"):
        return _in_workbook(path, hints)
    return find_table(open_delimited(path, hints, packed=start.startswith(b"\x1f\x8b")), hints)


def _in_workbook(path: Path, hints: Hints) -> Table:
    sheets = open_workbook(path)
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
        raise DataError(f"Several sheets may hold readings: {names}. Load each in turn with --sheet.")
    if not tables:
        raise failure
    return tables.popitem()[1]
