"""A spreadsheet's cell as the text that it would have in a CSV file."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache

from pfnc_tasks.errors import DataError, PfncError
from pfnc_tasks.ingest.files import limits
from pfnc_tasks.parsing.notation import STORED

NO_RESULT = "(formula with no stored result)"
"""Stands in for such a cell, so that it is reported like any other text among numbers."""
DAY_ZERO_1900, DAY_ZERO_1904 = datetime(1899, 12, 31), datetime(1904, 1, 1)
"""What serial number 0 means, in Excel's two date systems."""
_LAST_ROW = 1_048_576  # of a sheet in Excel and LibreOffice


@contextmanager
def workbook_failures() -> Iterator[None]:
    try:
        yield
    except PfncError:
        raise
    except Exception as error:  # the readers have no error type of their own: a bad part raises what its parser does
        raise DataError(
            f"The workbook is damaged, cut short or has a password ({error}). Save it again as xlsx or CSV."
        ) from None


def within_limits(rows: Iterable[list[str]], written: int) -> Iterator[list[str]]:
    """The rows of a file of `written` bytes, whose reader makes up the empty rows and cells that it leaves out."""
    size = 0
    for number, row in enumerate(rows, 1):
        if number > _LAST_ROW and not row:
            raise DataError(
                f"It has a stray cell below row {_LAST_ROW:,}, a sheet's last. Copy its table to a new sheet."
            )
        size += len(row) * limits.CELL_BYTES + sum(map(len, row))
        limits.refuse_expansion(size, written)
        yield row


def cell_text(value: object, number_format: str = "", day_zero: datetime = DAY_ZERO_1900) -> str:
    if value is None or isinstance(value, str | bool):
        return "" if value is None else str(value)
    if isinstance(value, int | float):
        return _number(value, number_format)
    if isinstance(value, datetime) and value.year <= day_zero.year + 1:  # a time of 24:00 or later
        value -= day_zero
    if isinstance(value, time):
        value = datetime.combine(day_zero, value) - day_zero
    # Times are stored as fractions of a day, and those filled down a column drift by milliseconds.
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        text = (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
        return text.removesuffix(" 00:00:00") if _is_bare_date(number_format) else text
    return str(value)


def _number(value: float, number_format: str) -> str:
    if _is_percent(number_format):
        value = float(Decimal(f"{value:.15g}") * 100)  # in binary, 0.07 × 100 is not 7
    if value % 1:
        return f"{STORED}{value!r}"
    return f"{value:.0f}".zfill(len(number_format) if re.fullmatch("0+", number_format) else 0)  # 970 shown as 0970


@lru_cache(maxsize=1024)
def _is_percent(number_format: str) -> bool:
    return "%" in _format_codes(number_format)


@lru_cache(maxsize=1024)
def _is_bare_date(number_format: str) -> bool:
    """A workbook stores a date as its midnight, so only the format tells the two apart."""
    return bool(number_format) and "h" not in _format_codes(number_format).lower()


def _format_codes(number_format: str) -> str:
    """Without what is quoted, escaped or in brackets, which is only a label."""
    return re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format.partition(";")[0])
