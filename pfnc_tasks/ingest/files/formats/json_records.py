"""JSON records and JSON Lines. A record's fields, and those of the objects around it, are its row's cells."""

import io
import itertools
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

from pfnc_tasks.core.wording import some_of
from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.files import limits
from pfnc_tasks.ingest.files.formats.cells import NoTableError, Sheet, blocks_of
from pfnc_tasks.ingest.files.formats.spreadsheet import cell_text, within_limits

_Key = tuple[str, ...]
_Record = dict[_Key, Any]
_Opener = Callable[[], AbstractContextManager[io.TextIOBase]]

_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')
_TOO_DEEP = "Its JSON is nested too deeply. Export a list of records."
_CHUNK = 1 << 20


def is_json(start: bytes) -> bool:
    """A CSV file may start with a heading in brackets, which this does not take for JSON."""
    return bool(_START.match(start.decode(json.detect_encoding(start), errors="ignore")))


def open_json(text: _Opener) -> Sheet:
    """`text` opens the file from its start."""
    with text() as stream:
        is_lines = _are_lines(stream)
    documents = partial(_lines, text) if is_lines else partial(iter, [_whole(text)])
    keys: dict[_Key, None] = {}
    unused: set[_Key] = set()

    def records() -> Iterator[_Record]:
        return (record for document in documents() for record in _records(document, (), unused))

    with text() as stream:
        size = sum(map(len, iter(partial(stream.read, _CHUNK), "")))
    try:
        for count, record in enumerate(records(), 1):
            keys |= dict.fromkeys(record)
            limits.refuse_columns(len(keys))
            limits.refuse_expansion(count * len(keys) * limits.CELL_BYTES, size)
    except RecursionError:
        raise DataError(_TOO_DEEP) from None
    if not keys:
        raise NoTableError('It is JSON, but has no records such as {"time": …, "flow": …}. Export it as CSV.')

    def rows() -> Iterator[list[str]]:
        cells = ([_text(record.get(key)) for key in keys] for record in records())
        return within_limits(itertools.chain([_headings(list(keys))], cells), size)

    warning = f"Only its longest list of records is read, and not {some_of(sorted(repr('.'.join(k)) for k in unused))}."
    return Sheet("JSON Lines" if is_lines else "JSON", lambda: blocks_of(rows()), warnings=(warning,) * bool(unused))


def _are_lines(stream: io.TextIOBase) -> bool:
    """Whether the first line is a whole value, and more follows."""
    lines = (line for line in iter(partial(stream.readline, limits.MAX_LINE_BYTES), "") if line.strip())
    try:
        json.loads(next(lines))
    except (ValueError, RecursionError):
        return False
    return next(lines, None) is not None


def _lines(text: _Opener) -> Iterator[Any]:
    with text() as stream:
        for number, line in enumerate(iter(partial(stream.readline, limits.MAX_LINE_BYTES + 1), "")):
            limits.refuse_line(len(line))
            if line.strip():
                yield _parsed(line.rstrip(), number)


def _whole(text: _Opener) -> Any:
    with text() as stream:
        content = stream.read(limits.MAX_JSON_BYTES + 1)
    limits.refuse_size(len(content), limits.MAX_JSON_BYTES)
    return _parsed(content, 0)


def _parsed(content: str, lines_before: int) -> Any:
    try:
        return json.loads(content, parse_int=str, parse_constant=lambda _: None)
    except json.JSONDecodeError as error:
        raise DataError(
            f"Its JSON is damaged or cut short in line {lines_before + error.lineno:,} ({error.msg}). Export it again."
        ) from None
    except RecursionError:
        raise DataError(_TOO_DEEP) from None


def _records(value: Any, path: _Key, unused: set[_Key]) -> Iterator[_Record]:
    """An object gives one record, or one for each of those in its longest list. Adds its other lists to `unused`."""
    if isinstance(value, list):
        for item in value:
            yield from _records(item, path, unused)
    if not isinstance(value, dict):
        return
    fields = dict(_fields(value, path))
    lists = {key: own for key, own in fields.items() if isinstance(own, list) and own and isinstance(own[0], dict)}
    if not lists:
        yield {key: own for key, own in fields.items() if own != []}
        return
    longest = max(lists, key=lambda key: len(lists[key]))
    alike = [key for key in lists if lists[key][0].keys() == lists[longest][0].keys()]
    unused |= lists.keys() - set(alike)
    shared = {key: own for key, own in fields.items() if not isinstance(own, list)}
    for key in alike:  # lists with the same fields, as one for each direction, are told apart by their names
        named = {(*path, "list name"): ".".join(key[len(path) :])} if len(alike) > 1 else {}
        inner = (*path, "record") if named else key
        yield from (shared | named | record for record in _records(lists[key], inner, unused))


def _fields(value: dict[str, Any], path: _Key) -> Iterator[tuple[_Key, Any]]:
    for name, own in value.items():
        yield from _fields(own, (*path, name)) if isinstance(own, dict) else [((*path, name), own)]


def _headings(keys: list[_Key]) -> list[str]:
    """A field's own name. Where several share it, that of its object comes first."""
    uses = Counter(key[-1] for key in keys)
    return [_text(" ".join(key[-2:]) if uses[key[-1]] > 1 else key[-1]) for key in keys]


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.encode(errors="replace").decode()  # JSON can spell half of a character
    return "(a list)" if isinstance(value, list) else cell_text(value)
