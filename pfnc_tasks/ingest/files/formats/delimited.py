"""Text, plain or gzipped: CSV and its relatives. JSON is handed on to its own reader."""

import csv
import gzip
import io
import itertools
import json
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.files import limits
from pfnc_tasks.ingest.files.formats.archive import HIGHEST_RATIO
from pfnc_tasks.ingest.files.formats.cells import Sheet, blocks_of
from pfnc_tasks.ingest.files.formats.encoding import find_encoding
from pfnc_tasks.ingest.files.formats.json_records import is_json, open_json
from pfnc_tasks.ingest.files.hints import Hints

_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}
_NUMBER_OR_TIME = re.compile(r"\s*[-+]?\d[\d\s/:TZ+.-]*(,\d+)?\s*")
_SNIFFED_CHARACTERS = 50_000  # chosen by judgement: far more than any title lines
_JSON_START_BYTES = 4096  # more than the white space before any first field
_UNUSUAL_RATIO = 40  # chosen by judgement: tables of readings shrink 4 to 20 times
_PART_BYTES = (
    100_000_000  # unpacked in a fraction of a second, and long enough that a run of empty rows does not decide
)


def open_delimited(path: Path, hints: Hints, *, packed: bool) -> Sheet:
    limits.refuse_size(path.stat().st_size, limits.MAX_UNPACKED_BYTES)
    if packed:
        _refuse_oversize(path)
    with _bytes(path, packed) as stream:
        if is_json(start := stream.read(_JSON_START_BYTES)):
            encoding = find_encoding(io.BytesIO(), hints.encoding)[0] if hints.encoding else json.detect_encoding(start)
            return open_json(partial(_lines, path, packed, encoding))
        stream.seek(0)
        encoding, guessed_from = find_encoding(stream, hints.encoding)
    with _lines(path, packed, encoding) as lines:
        delimiter = _given(hints.delimiter) if hints.delimiter else _sniffed(lines)

    def rows() -> Iterator[list[str]]:
        with _lines(path, packed, encoding) as lines:
            reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True), 0
            try:
                for row in reader:
                    yield row
                    line = reader.line_num
            except csv.Error as error:
                raise DataError(
                    f"Line {line + 1:,} has a quote out of place, or an overlong field ({error}). "
                    "Correct the line, or check --delimiter."
                ) from None

    guess = f"Text such as {guessed_from!r} is read as {encoding}. If that is garbled, pass --encoding."
    return Sheet(
        f"{'gzipped ' if packed else ''}{encoding} text, {_DELIMITERS.get(delimiter, repr(delimiter))}-separated",
        lambda: blocks_of(rows()),
        delimiter,
        warnings=(guess,) if guessed_from else (),
    )


def _refuse_oversize(path: Path) -> None:
    """A gzip file does not state its size, and to unpack 10 GB is slow, so it is projected from each part."""
    size, unpacked, position = path.stat().st_size, 0, 0
    if size * HIGHEST_RATIO <= limits.MAX_UNPACKED_BYTES:
        return
    with _bytes(path, True) as stream:
        packed: Any = stream.fileobj if isinstance(stream, gzip.GzipFile) else stream
        while part := sum(len(stream.read(_PART_BYTES // 100)) for _ in range(100)):
            ratio = part / max(packed.tell() - position, 1)
            unpacked, position = unpacked + part, packed.tell()
            rest = (size - position) * ratio if ratio > _UNUSUAL_RATIO and part == _PART_BYTES else 0
            limits.refuse_size(round(unpacked + rest), limits.MAX_UNPACKED_BYTES)


@contextmanager
def _bytes(path: Path, packed: bool) -> Iterator[io.BufferedReader | gzip.GzipFile]:
    try:
        with gzip.GzipFile(path) if packed else path.open("rb") as stream:
            yield stream
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise DataError(f"The gzip file is damaged or cut short ({error}). Download it again.") from None


@contextmanager
def _lines(path: Path, packed: bool, encoding: str) -> Iterator[io.TextIOBase]:
    try:
        with (
            _bytes(path, packed) as stream,
            io.TextIOWrapper(stream, "utf-8-sig" if encoding == "utf-8" else encoding, newline="") as lines,
        ):
            yield lines
    except UnicodeError as error:
        raise DataError(f"It is not valid {encoding} ({error}). Name its encoding with --encoding.") from None


def _given(name: str) -> str:
    delimiter = {"\\t": "\t", **{word: sign for sign, word in _DELIMITERS.items()}}.get(name, name)
    if len(delimiter) != 1 or delimiter in ' "\r\n':
        raise ConfigError(f"--delimiter {name!r} must be comma, semicolon, tab, bar, or one sign other than a quote.")
    return delimiter


def _sniffed(text: io.TextIOBase) -> str:
    """The delimiter that sets most numbers and times apart. A decimal comma cuts them up instead."""
    lines = [*text.readlines(_SNIFFED_CHARACTERS), *itertools.islice(text, 3)]

    def score(delimiter: str) -> int:
        count = 0
        with suppress(csv.Error):
            for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
                count += sum("\t" not in cell and bool(_NUMBER_OR_TIME.fullmatch(cell)) for cell in row) * (
                    len(row) > 1
                )
        return 2 * count + any(delimiter in line for line in lines)

    return max(_DELIMITERS, key=score)
