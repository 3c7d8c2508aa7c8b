"""The conventions that text alone may leave open. `pfnc --help` imports this, so it imports nothing heavy."""

from typing import Literal

DateOrder = Literal["day-first", "month-first", "year-first"]
DecimalMark = Literal["point", "comma"]
