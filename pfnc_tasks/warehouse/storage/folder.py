"""A folder on disk or in an object store."""

import errno
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import fsspec
from pydantic import Secret, SecretStr

from pfnc_tasks.config.redaction import passwords_in, redacted, scrub
from pfnc_tasks.errors import ConfigError, PfncError, TransientError, missing_extra

_PASSING = re.compile(r"Connect|Timeout|Throttl|Incomplete|Payload|Disconnected|Service(Request|Response)Error")
_PASSING_CODES = (errno.EBUSY, errno.EAGAIN, errno.ETIMEDOUT, errno.ESTALE, getattr(errno, "EREMOTEIO", errno.EIO))
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SECRET_OPTION = re.compile(r"secret|password|token|key|connection_string", re.IGNORECASE)


@dataclass(frozen=True)
class Folder:
    url: SecretStr
    options: Mapping[str, Secret[Any]] = field(default_factory=dict)
    below: str = ""

    @staticmethod
    def at(path: str | Path) -> "Folder":
        return Folder(SecretStr(str(path)))

    def __truediv__(self, name: str) -> "Folder":
        return replace(self, below=f"{self.below}/{name}")

    def __str__(self) -> str:
        return redacted(self.url.get_secret_value()).rstrip("/") + self.below

    @property
    def local(self) -> Path | None:
        """The path, if the folder is on this machine's file system."""
        url = self.url.get_secret_value().removeprefix("file://")
        return None if "://" in url else Path(url + self.below)

    def open(self) -> tuple[Any, str]:
        """The fsspec file system, and the folder's path in it."""
        if self.local:
            return fsspec.filesystem("file"), self.local.as_posix()
        url = self.url.get_secret_value()
        options = {name: option.get_secret_value() for name, option in self.options.items()}
        try:
            system, path = fsspec.url_to_fs(url, **{"use_listings_cache": False, **options})
        except ImportError as error:
            if url.startswith("s3"):
                raise missing_extra("s3", "An S3 warehouse") from None
            raise ConfigError(f"{self} needs a package that is not installed: {error}") from None
        return system, path.rstrip("/") + self.below

    @contextmanager
    def failures(self, doing: str) -> Iterator[None]:
        """Raise each storage error as pfnc's own. `doing` completes "Could not ... FOLDER"."""
        try:
            yield
        except PfncError:
            raise
        except OSError as error:
            raise self._translated(error, doing) from None
        except Exception as error:
            if self.local:
                raise
            raise self._translated(error, doing) from None  # an object store's client has error types of its own

    def _translated(self, error: Exception, doing: str) -> PfncError:
        code = getattr(error, "errno", None)
        secrets = [*passwords_in(self.url.get_secret_value()), *_secrets(self.options)]
        cause = scrub(getattr(error, "strerror", None) or str(error) or type(error).__name__, secrets)
        message = f"Could not {doing} {self}: {cause.rstrip('. ')}."
        if code in _NO_ROOM:
            return ConfigError(f"{message} The disk is full: free some space and run again.")
        if code in _PASSING_CODES or _PASSING.search(type(error).__name__) or _http_status(error) in _PASSING_STATUSES:
            return TransientError(f"{message} Check that it can be reached.")
        return ConfigError(f"{message} Check its name, and that this user may write there.")


def _http_status(error: BaseException | None) -> int | None:
    """gcsfs has it in `code`, Azure in `status_code` and aiohttp in `status`. s3fs raises from botocore's response."""
    while error is not None:
        for name in ("code", "status_code", "status"):
            if (own := str(getattr(error, name, ""))).isdecimal():
                return int(own)
        if isinstance(response := getattr(error, "response", None), Mapping):
            status: int | None = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
            return status
        error = error.__cause__
    return None


def _secrets(options: Mapping[str, Any]) -> Iterator[str]:
    for name, option in options.items():
        value = option.get_secret_value() if isinstance(option, Secret) else option
        if isinstance(value, Mapping):
            yield from _secrets(value)
        elif isinstance(value, str):
            yield from [value] if _SECRET_OPTION.search(name) else passwords_in(value)
