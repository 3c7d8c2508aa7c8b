"""Tell the database failures that pass from those that need a person."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import adbc_driver_manager
import pyarrow as pa
from pydantic import SecretStr
from sqlalchemy import exc

from pfnc_tasks.config.redaction import passwords_in, redacted, scrub
from pfnc_tasks.errors import ConfigError, DataError, PfncError, TransientError

# ADBC's Arrow streams and libpq's connection errors carry no code, so the wording has to decide.
_PASSING = re.compile(
    r"is locked|is busy|lock wait|lock timeout|deadlock|could not serialize|conflict with recovery|time(d )?out"
    r"|connection (refused|reset|is closed|is lost|was killed|already closed|not open)|can't connect|lost connection"
    r"|closed the connection|terminating connection|no connection to|gone away|broken pipe|eof detected"
    r"|could not receive|canceling statement|starting up|shutting down|shutdown in progress|recovery mode"
    r"|too many (clients|connections)|connection slots|temporary failure|unreachable|no route to",
    re.IGNORECASE,
)
# These quote the operator's own names, which may hold any of the words above.
_WRONG_NAME = re.compile(r"no such (column|table|function)|does not exist|doesn't exist|unknown column|syntax", re.I)
_BAD_VALUE = re.compile(
    r"division by zero|invalid input syntax|out of range|overflow|malformed JSON|could not decode", re.IGNORECASE
)


class BadValueError(DataError):
    """The database could not handle a value in the rows. Other rows may be fine."""


@contextmanager
def translated(url: SecretStr, doing: str) -> Iterator[None]:
    """Raise each database error as pfnc's own. The original is dropped, since it may hold the password."""
    try:
        yield
    except (exc.SQLAlchemyError, adbc_driver_manager.Error, pa.ArrowException, OSError) as error:
        raise _translate(error, url.get_secret_value(), doing) from None


def _translate(error: Exception, url: str, doing: str) -> PfncError:
    cause = str(getattr(error, "orig", None) or error).split("Query was:")[0].strip()
    first_line = scrub(cause, passwords_in(url)).partition("\n")[0].rstrip(". ")
    message = f"Could not {doing} {redacted(url)}: {first_line}."
    passing = _PASSING.search(cause) and not _WRONG_NAME.search(cause)
    if passing or getattr(error, "connection_invalidated", False):
        return TransientError(f"{message} Check that the database is up and that the URL is right.")
    if isinstance(error, exc.DataError | exc.IntegrityError) or _BAD_VALUE.search(cause):
        return BadValueError(message)
    return ConfigError(f"{message} Check the settings that name it.")
