"""What the operator says about a file. Whatever is left unset is worked out from the file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.parsing.conventions import DateOrder, DecimalMark

Layout = Literal["long", "detector-columns", "slot-columns", "vehicles"]
Stamps = Literal["start", "end"]


@dataclass(frozen=True, kw_only=True)
class Hints:
    """The flags of `pfnc load`."""

    timezone: str | None = None
    """Where the detectors are, such as Europe/London. Needed for a first pfnc.toml."""
    layout: Layout | None = None
    """A row per reading, a column per detector, a column per slot, or a row per vehicle."""
    detector: Sequence[str] = ()
    """The column that names the detector. Repeat it if that takes several."""
    detector_id: str | None = None
    """The detector's name, for a file that holds only one; or the site's, for a file of its channels."""
    lane: str | None = None
    """The column that names the lane."""
    timestamp: Sequence[str] = ()
    """The time column. Repeat it for date and time, or for year, month, day, hour and minute."""
    timestamp_format: str | None = None
    """How the time columns are written, as for strptime: "%d%b%Y %H%M". Several columns are joined by a space."""
    measure: Sequence[str] = ()
    """A column to load, as COLUMN or COLUMN=NAME; or a name for values that have none. May be repeated."""
    kind: Sequence[Kind] = ()
    """The kind of every measure or, if repeated, of each in turn."""
    keep: Sequence[str] = ()
    """Another column to store, for source.where or source.group. May be repeated."""
    keep_totals: bool = False
    """Load a detector or lane even if its counts are the sum of others in the file."""
    interval: str | None = None
    """The length of a slot, such as 15min. By default, the time between readings."""
    stamps: Stamps | None = None
    """Which end of its interval a timestamp marks."""
    timestamp_zone: str | None = None
    """The zone of the file's times, if they have no offset and are not local."""
    date_order: DateOrder | None = None
    """How to read a date such as 01/02/03."""
    decimal: DecimalMark | None = None
    """The decimal mark in a number such as 1,234."""
    delimiter: str | None = None
    """comma, semicolon, tab, bar, or the sign itself."""
    encoding: str | None = None
    """Such as utf-8, utf-16 or cp1252."""
    header_row: int | None = None
    """The row that names the columns, counted from 1."""
    columns: str | None = None
    """The names of the columns, separated by commas, for a file with no header."""
    sheet: str | None = None
    """The sheet of a workbook."""
