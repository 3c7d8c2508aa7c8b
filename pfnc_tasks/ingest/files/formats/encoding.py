"""Find the encoding of a text file, reading it once without keeping it."""

import codecs
import re
from collections.abc import Iterator
from io import BufferedIOBase

import charset_normalizer

from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.files import limits
from pfnc_tasks.ingest.files.formats.cells import NoTableError

_CHUNK_BYTES = 1 << 20
_MOST_WORDS = 2000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp932", "gbk", "cp949", "cp950")
_FIELD = re.compile(rb"[^,;\t\r\n\"]+")
# Western text has an accent here and there in a word of plain letters, and no sign inside a word.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{3}|[^\0-\x7fÀ-ÿŠšŽžŒœ\xa0°ºªµ²³½§€£©®·–—\u2018’“”„«»…]|[²³½£]\w|[^mt\W\d][²³]|[Þþ]|\ufffd"
)
_LEAST_COHERENCE = 0.5  # charset-normalizer's score, from 0 to 1, for text in a real language; chosen by judgement


def find_encoding(stream: BufferedIOBase, given: str | None) -> tuple[str, str | None]:
    """The encoding, and a sample of the text if that is a guess. Refuses a file that is beyond the limits."""
    start = stream.read(4096)
    stream.seek(0)
    certain = _known(given) if given else _evident(start)
    foreign: dict[bytes, None] = {}
    for lines in _whole_lines(stream):
        if not certain and not _is_utf8(lines) and len(foreign) < _MOST_WORDS:
            foreign |= dict.fromkeys(field for field in _FIELD.findall(lines) if not field.isascii())
    return (certain or "utf-8", None) if not foreign else _code_page(list(foreign)[:_MOST_WORDS])


def _known(name: str) -> str:
    try:
        "".encode(name)
    except (LookupError, ValueError):
        raise ConfigError(f"--encoding {name!r} is not known. Use a name such as utf-8, utf-16 or cp1252.") from None
    return codecs.lookup(name).name


def _evident(start: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS if start.startswith(mark)), None):
        return marked
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > len(start) / 50:
        raise NoTableError("It is not text, gzipped text, Parquet or a workbook. Export it in one of these formats.")
    return None


def _whole_lines(stream: BufferedIOBase) -> Iterator[bytes]:
    size, rest = 0, b""
    while chunk := stream.read(_CHUNK_BYTES):
        size += len(chunk)
        limits.refuse_size(size, limits.MAX_UNPACKED_BYTES)
        chunk = rest + chunk
        end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r")) + 1
        rest = chunk[end:]
        limits.refuse_line(len(rest))
        yield chunk[:end]
    yield rest


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _code_page(fields: list[bytes]) -> tuple[str, str]:
    example = next(field for field in fields if not _is_utf8(field))
    content = b"\n".join(fields)
    as_utf8 = content.decode(errors="replace")
    if len(re.findall(r"[^\0-\x7f\ufffd]", as_utf8)) >= as_utf8.count("\ufffd"):
        raise DataError(
            f"It is UTF-8 with stray bytes of another encoding, as in {example.decode(errors='replace')!r}. "
            "Save it again in one encoding, or name that with --encoding."
        )
    if not _NOT_WESTERN.search(content.decode("cp1252", errors="replace")):
        return "cp1252", example.decode("cp1252")
    matches = list(charset_normalizer.from_bytes(content, cp_isolation=list(_CODE_PAGES)))
    likely = [match for match in matches if match.coherence >= _LEAST_COHERENCE]
    if len(likely) == 1:
        return likely[0].encoding, example.decode(likely[0].encoding, errors="replace")
    pages = dict.fromkeys([*(match.encoding for match in matches), "cp1252", *_CODE_PAGES[:2]])
    readings = ", ".join(f"{example.decode(page, errors='replace')[:30]!r} in {page}" for page in list(pages)[:6])
    raise DataError(f"It is not UTF-8, and its code page is unclear: it reads {readings}. Name one with --encoding.")
