"""A database's timestamps, whatever their type, as instants."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.zones import zone_named
from pfnc_tasks.parsing.clocks import DAY_MS
from pfnc_tasks.parsing.numbers import to_numbers
from pfnc_tasks.parsing.timestamp_text import ISO_DATE, read_iso, since_1970

SECONDS_BELOW = 1e11  # as seconds this is the year 5138, and as milliseconds 1973
_YEARS_1700_TO_2250 = (-8.5e12, 8.8e12)  # pandas finds no zone offsets far outside these


@dataclass(frozen=True)
class Instants:
    """Milliseconds since 1970, as floats so that NaN can stand for an unknown time."""

    first: Floats
    """The instant, or the earlier of the two that a time in the repeated hour may mean."""
    second: Floats
    """Later than `first` where a time with no zone falls in the repeated hour."""
    unreadable: Mask
    """No time can be read. Where the date can, `first` is its noon, so that the row is accounted for on that day."""
    skipped: Mask
    """The clocks skipped this time. `first` is the moment of the change."""


def to_times(columns: list[pa.Array], zone: str, *, closing: bool = False) -> Instants:
    """Read timestamps, dates, ISO 8601 text, or epoch seconds or milliseconds.

    Args:
        columns: One timestamp column, or a date and a time of day.
        zone: That of times which name none.
        closing: Whether a timestamp marks the end of its interval.
    """
    stamps = columns[0] if len(columns) == 1 else _joined(*columns)
    if isinstance(stamps, pa.ExtensionArray):  # how ADBC marks NUMERIC
        stamps = stamps.storage
    encoded = pc.dictionary_encode(stamps, null_encoding="encode")  # thousands of detectors share each stamp
    clock, naive, unreadable = _read(encoded.dictionary)
    clock = np.where((clock > _YEARS_1700_TO_2250[0]) & (clock < _YEARS_1700_TO_2250[1]), clock, np.nan)
    first, second, skipped = clock.copy(), clock.copy(), np.zeros(len(clock), dtype=bool)
    naive &= ~np.isnan(clock)
    if naive.any():
        first[naive], second[naive], skipped[naive] = _localised(clock[naive], zone, closing)
    rows = encoded.indices.to_numpy().astype(np.intp)
    return Instants(first[rows], second[rows], (unreadable | np.isnan(first))[rows], skipped[rows])


def _joined(dates: pa.Array, times: pa.Array) -> pa.Array:
    day = pc.utf8_slice_codeunits(pc.cast(dates, pa.string()), 0, 10)
    # Some programs store a time of day on a dummy date.
    clock = pc.replace_substring_regex(pc.cast(times, pa.string()), rf"^\s*{ISO_DATE}[T ]", "")
    return pc.binary_join_element_wise(day, pc.if_else(pc.equal(clock, ""), "?", clock).fill_null("?"), " ")


def _read(stamps: pa.Array) -> tuple[Floats, Mask, Mask]:
    """Each stamp's clock in milliseconds, whether that clock has no zone, and whether it is unreadable."""
    none = np.zeros(len(stamps), dtype=bool)
    if pa.types.is_date(stamps.type):
        stamps = stamps.cast(pa.timestamp("ms"))
    if pa.types.is_timestamp(stamps.type):
        per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[stamps.type.unit]
        clock = np.rint(to_numbers(stamps.cast(pa.int64())).values * (1000 / per_second))
        return clock, none | (stamps.type.tz is None), none
    epochs = to_numbers(stamps).values
    epochs = np.rint(np.where(np.abs(epochs) < SECONDS_BELOW, epochs * 1000, epochs))
    if not (pa.types.is_string(stamps.type) or pa.types.is_large_string(stamps.type)):
        return epochs, none, none
    clock, naive, unreadable = _read_text(stamps)
    is_text = np.isnan(epochs)
    return np.where(is_text, clock, epochs), naive & is_text, unreadable & is_text


def _read_text(stamps: pa.Array) -> tuple[Floats, Mask, Mask]:
    times = read_iso(stamps)
    unreadable = np.isnan(times.time_of_day)
    clock = times.midnight + np.where(unreadable, DAY_MS / 2, times.time_of_day - np.nan_to_num(times.offset))
    return clock, np.isnan(times.offset), unreadable


def _localised(clock: Floats, zone: str, closing: bool) -> tuple[Floats, Floats, Mask]:
    # A closing stamp may be on the clock of the interval that it closes: 02:00 for 01:55, even if 02:00 is skipped.
    candidates = [
        _in_zone(clock - before, zone, summer, "NaT") + before
        for before in ((0, 1) if closing else (0,))
        for summer in (True, False)
    ]
    first, second = np.fmin.reduce(candidates), np.fmax.reduce(candidates)
    skipped = np.isnan(first)
    first[skipped] = second[skipped] = _in_zone(clock[skipped], zone, True, "shift_forward")
    return first, second, skipped


def _in_zone(clock: Floats, zone: str, summer: bool, nonexistent: str) -> Floats:
    wall = pd.DatetimeIndex(clock.astype(np.int64).astype("datetime64[ms]"))
    moments = wall.tz_localize(zone_named(zone), ambiguous=np.full(len(wall), summer), nonexistent=nonexistent)  # type: ignore[arg-type]
    return since_1970(moments.tz_convert(None))
