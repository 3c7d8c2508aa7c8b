"""The files in a zip archive. A member's name is only ever a label: its content is unpacked under a number."""

import errno
import lzma
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.files import limits

_NOT_CONTENT = re.compile(r"(^|/)(__MACOSX/|\.[^./]|~\$|Thumbs\.db$|desktop\.ini$)")  # what desktops leave in folders
_UTF8_FLAG = 0x800
HIGHEST_RATIO = 1032
"""Of unpacked to packed size, which DEFLATE cannot exceed. LZMA and bzip2 can, and Python unpacks those in memory."""


@dataclass(frozen=True)
class InputFile:
    """A file that was named, or a member of one."""

    path: Path
    member: zipfile.ZipInfo | None = None
    folders: tuple[str, ...] = ()
    """The member's folders, less those that all members share."""

    @property
    def name(self) -> str:
        return _parts(self.member)[-1] if self.member else self.path.name

    def __str__(self) -> str:
        return f"{self.path}: {self.member.filename}" if self.member else str(self.path)

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        if self.member is None:
            yield self.path
            return
        with tempfile.TemporaryDirectory(prefix="pfnc-") as folder:
            copy = Path(folder, "0")
            with _archive(self.path) as archive, archive.open(self.member) as packed, copy.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)  # it stops at the declared size, which `input_files` checks
            yield copy


def zip_content(path: Path) -> str:
    """What a file that starts like a zip is: `xlsx`, `ods` or `archive`."""
    with _archive(path) as archive:
        names = set(archive.namelist())
    return "xlsx" if "[Content_Types].xml" in names else "ods" if {"mimetype", "content.xml"} <= names else "archive"


def input_files(path: Path) -> list[InputFile]:
    """The file itself, or the members of an archive in the order of their names."""
    if not path.is_file():
        return [InputFile(path)]
    with path.open("rb") as stream:
        is_zip = stream.read(4) in (b"PK\x03\x04", b"PK\x05\x06")
    if not is_zip or zip_content(path) != "archive":
        return [InputFile(path)]
    with _archive(path) as archive:
        members = [_renamed(each) for each in archive.infolist() if not each.is_dir() and _parts(each)]
    members = sorted((each for each in members if not _NOT_CONTENT.search(each.filename)), key=_parts)
    if not members:
        raise DataError("It is a zip archive with no file in it.")
    limits.refuse_size(sum(member.file_size for member in members), limits.MAX_UNPACKED_BYTES)
    if any(each.file_size > limits.MAX_REPEATED_BYTES + HIGHEST_RATIO * each.compress_size for each in members):
        raise DataError(f"It is packed more than {HIGHEST_RATIO:,} to 1, which readings never are. Unpack it first.")
    folders = [_parts(member)[:-1] for member in members]
    differing = (depth for depth, names in enumerate(zip(*folders, strict=False)) if len(set(names)) > 1)
    shared = next(differing, min(map(len, folders)))
    return [InputFile(path, member, tuple(own[shared:])) for member, own in zip(members, folders, strict=True)]


def _renamed(member: zipfile.ZipInfo) -> zipfile.ZipInfo:
    """Linux and macOS write names in UTF-8 without saying so, and Python then takes them for code page 437."""
    if not member.flag_bits & _UTF8_FLAG:
        with suppress(UnicodeError):
            member.filename = member.filename.encode("cp437").decode()
    return member


def _parts(member: zipfile.ZipInfo) -> list[str]:
    return [part for part in re.split(r"[/\\]", member.filename) if part not in ("", ".", "..")]


@contextmanager
def _archive(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, UnicodeError, MemoryError, OSError) as error:
        # bzip2 raises an OSError with no number, and a damaged offset makes an invalid seek.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        cause = str(error) or "it does not fit in memory"
        raise DataError(f"The zip archive or workbook is damaged or cut short ({cause}). Download it again.") from None
    except RuntimeError as error:  # a password, or an unknown method of compression
        reason = "has a password" if "password" in str(error) else f"cannot be unpacked ({error})"
        raise DataError(f"The zip archive {reason}. Unpack it first.") from None
