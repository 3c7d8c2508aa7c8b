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

# The starts of PostgreSQL's SQLSTATEs: connection, rollback, resources, locks, shutdown or cancellation, and I/O.
_PASSING_STATES = ("08", "40", "53", "55P03", "55006", "57", "58030", "25P03")
_BAD_VALUE_STATES = ("22", "23", "21000")  # data, constraints, and a subquery with several rows
# MySQL gives most errors one SQLSTATE, so its own numbers decide.
_MYSQL_PASSING = {
    *(1040, 1203, 1226),  # too many connections
    *(1053, 1317, 1927),  # shutdown, or killed
    *(1205, 1213),  # lock wait, deadlock
    1047,  # a Galera node that has not yet joined its cluster
    *(1412, 1615),  # the table's definition changed during the read
    *(1158, 1159, 1160, 1161, 2002, 2003, 2006, 2013, 4031),  # network
    *(1969, 3024),  # statement timeout
}
_MYSQL_BAD_VALUE = {1242, 1292, 1365, 1690, 3141, 3819, 4025}  # subquery rows, conversion, ÷ 0, range, JSON, CHECK
# SQLite and libpq's own connection errors have no such code, but they are always in English.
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
    kind = _by_code(error) or _by_wording(error, cause)
    if kind is TransientError or getattr(error, "connection_invalidated", False):
        return TransientError(f"{message} Check that the database is up and that the URL is right.")
    if kind is BadValueError:
        return BadValueError(message)
    return ConfigError(f"{message} Check the settings that name it.")


def _by_code(error: Exception) -> type[PfncError] | None:
    """A server words its errors in the language of `lc_messages`, but its codes are fixed."""
    original = getattr(error, "orig", None) or error
    if type(original).__module__.startswith(("pymysql", "MySQLdb")):
        number = next(iter(original.args), None)
        return TransientError if number in _MYSQL_PASSING else BadValueError if number in _MYSQL_BAD_VALUE else None
    state = (getattr(original, "sqlstate", None) or getattr(original, "pgcode", None) or "").strip("\0")
    if not state or state.startswith("HY"):  # a driver's "general error"
        return None
    if state.startswith(_PASSING_STATES):
        return TransientError
    return BadValueError if state.startswith(_BAD_VALUE_STATES) else ConfigError


def _by_wording(error: Exception, cause: str) -> type[PfncError]:
    if _PASSING.search(cause) and not _WRONG_NAME.search(cause):
        return TransientError
    is_bad_value = isinstance(error, exc.DataError | exc.IntegrityError) or _BAD_VALUE.search(cause)
    return BadValueError if is_bad_value else ConfigError
