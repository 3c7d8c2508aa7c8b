"""Clean a pandas table, with no database and no warehouse."""

import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import chain
from os import PathLike
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from pfnc_tasks.config import Method, validated
from pfnc_tasks.config.durations import milliseconds
from pfnc_tasks.core.days import DAY, date_range, runs_of
from pfnc_tasks.core.holidays import coverage_warnings
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.core.wording import counted, did_you_mean, some_of
from pfnc_tasks.core.zones import zone_named
from pfnc_tasks.detectors.archive import Archive
from pfnc_tasks.detectors.table import DetectorTable, respelling_warning, respellings
from pfnc_tasks.detectors.table_frame import given_table
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.grid.accounting import Accounting, dropped_value_warnings, rejected_rows
from pfnc_tasks.ingest.grid.columns import Batch, identifier_columns, wanted_columns
from pfnc_tasks.ingest.grid.sorter import grid_days
from pfnc_tasks.parsing.arrow_columns import to_array
from pfnc_tasks.parsing.timestamps import to_times
from pfnc_tasks.pipeline.diagnostics import network_warnings
from pfnc_tasks.pipeline.group import clean_group
from pfnc_tasks.pipeline.table import sorted_cells, to_table
from pfnc_tasks.warehouse.schema import SCHEMA
from pfnc_tasks.warehouse.storage.folder import Folder
from pfnc_tasks.warehouse.storage.lease import leased
from pfnc_tasks.warehouse.summary import DaySummary
from pfnc_tasks.window.forms import feed_warnings
from pfnc_tasks.window.plan import plan_window
from pfnc_tasks.window.source_day import SourceDay


def clean_frame(
    frame: pd.DataFrame,
    *,
    measures: Mapping[str, Kind | Mapping[str, Any]],
    interval: str | timedelta,
    timezone: str,
    detector: str | Sequence[str] = "detector",
    timestamp: str | Sequence[str] = "timestamp",
    lane: str | None = None,
    stamps: Literal["start", "end"] = "start",
    window_days: int = 28,
    max_gap_days: int = 7,
    on_fault: Literal["replace", "flag"] = "replace",
    history_days: int = 800,
    zeros_omitted: bool = False,
    revision: str | None = None,
    holidays: str | None = None,
    detectors: pd.DataFrame | str | PathLike[str] | None = None,
) -> pd.DataFrame:
    """Clean every day of a long table, and return the warehouse's columns: a row per detector, measure and slot.

    Days are solved `window_days` at a time, so unlike a nightly run they also draw on later readings. Rows that
    cannot be used are counted in a warning.

    Args:
        frame: One row for each detector (or lane) and time, in any order. It is not changed.
        measures: Each column to clean, with its kind or a mapping such as `{"kind": "speed", "max": 100}`.
        interval: The length of a slot, such as "5min". Finer readings are added or averaged.
        timezone: Defines days and slots. Timestamps with no zone are in it.
        detector: The column that names a detector, or the columns that do together.
        timestamp: The column of times, or the columns of a date and a time of day.
        lane: The column of lanes, which add up to their detector.
        stamps: "end" if a timestamp closes its interval.
        window_days: How many days are solved together.
        max_gap_days: A detector that is silent for longer is `missing`.
        on_fault: "flag" gives faults their reason, but leaves `value` as `raw`.
        history_days: How many days, the window's included, are remembered as hourly means. 0 is none.
        zeros_omitted: Whether a step with no row had no vehicle.
        revision: The column whose highest value wins, among the rows for one detector, lane and time.
        holidays: The country whose public holidays apply, with any region: "DK", "DE-BE".
        detectors: The table of detectors, or the path of its file. It says which share a site, and where they stand.

    Raises:
        ConfigError: An argument is not valid.
        DataError: A column is absent, no row is usable, or the readings do not fit `interval`.
    """
    _check_types(frame, measures)
    method = validated(
        Method,
        {
            "timezone": timezone,
            "interval": interval,
            "window_days": window_days,
            "history_days": history_days,
            "holidays": holidays,
            "max_gap_days": max_gap_days,
            "on_fault": on_fault,
            "source": {
                "detector": detector,
                "timestamp": timestamp,
                "lane": lane,
                "stamps": stamps,
                "zeros_omitted": zeros_omitted,
                "revision": revision,
            },
            "measures": {name: {"kind": kind} if isinstance(kind, str) else kind for name, kind in measures.items()},
        },
        "the arguments of clean_frame",
    )
    if filtered := [name for name, measure in method.measures.items() if measure.where]:
        raise ConfigError(
            f"The where of {filtered[0]!r} is SQL, which needs a database. Set those values to NaN instead."
        )
    listed, batch = given_table(detectors), _batch(frame, method)
    with leased(Folder.at(tempfile.gettempdir())) as scratch:
        grids = grid_days([batch], _days_near(batch, method), method)
        days = {index.date: SourceDay.keep(index, readings, method, scratch) for index, readings in grids}
        tables = list(_cleaned(days, method, listed, scratch))
    if not tables:
        raise DataError("The table has no row with a detector and a readable timestamp.")
    _warn_of_rejections([day.index.rows for day in days.values()], len(frame))
    for warning in _warnings(days, method, listed):
        warnings.warn(warning, stacklevel=2)
    table = pa.concat_tables(tables).sort_by([(name, "ascending") for name in ("detector_id", "measure", "timestamp")])
    cleaned: pd.DataFrame = table.cast(SCHEMA).to_pandas()
    return cleaned


def _check_types(frame: object, measures: object) -> None:
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"clean_frame takes a pandas DataFrame, not a {type(frame).__name__}.")
    if not isinstance(measures, Mapping):
        raise ConfigError('measures must give each column its kind, as in {"flow": "count"}.')


def _plain(column: "pd.Series[Any]", *, is_identifier: bool) -> "pd.Series[Any]":
    if isinstance(column.dtype, pd.PeriodDtype):
        return pd.Series(pd.PeriodIndex(column).to_timestamp())
    if is_identifier and column.dtype.kind == "f" and (column.dropna() % 1 == 0).all():
        return column.astype("Int64")  # one absent name makes pandas read whole numbers as floats
    return column


def _batch(frame: pd.DataFrame, method: Method) -> Batch:
    names = [str(name) for name in frame.columns]
    arrays = []
    for place, name in enumerate(wanted_columns(method)):
        if names.count(name) != 1:
            hint = did_you_mean(name, set(names) - {name}) or f" It has: {some_of(map(repr, names), 20)}."
            raise DataError(f"The table must have one column named {name!r}.{hint}")
        is_identifier = place < len(identifier_columns(method))
        column = _plain(frame.iloc[:, names.index(name)], is_identifier=is_identifier)
        array = to_array(column.tolist()) if column.dtype == object else pa.chunked_array(pa.array(column))
        array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
        array = array.dictionary_decode() if pa.types.is_dictionary(array.type) else array
        is_text = is_identifier or pa.types.is_large_string(array.type)
        arrays.append(array.cast(pa.string()) if is_text else array)
    return Batch.of(arrays, method)


def _days_near(batch: Batch, method: Method) -> list[date]:
    """Every day that a row may belong to, and the days of the shorter silences between them."""
    times = to_times(batch.timestamp, method.timezone).first
    times = np.unique(times[~np.isnan(times)])
    step = milliseconds(method.interval)
    near = pd.to_datetime(np.concatenate([times - step, times, times + step]), unit="ms", utc=True)
    days = set(near.tz_convert(zone_named(method.timezone)).tz_localize(None).normalize().unique().date)
    return [day for span in runs_of(days, method.max_gap_days + 1) for day in date_range(*span)]


def _summaries(days: Mapping[date, SourceDay], method: Method) -> Iterator[tuple[date, DaySummary]]:
    for day, source_day in days.items():
        if source_day.summary and (summary := DaySummary.decode(source_day.summary.content(), method)):
            yield day, summary


def _cleaned(
    days: Mapping[date, SourceDay], method: Method, table: DetectorTable, scratch: Folder
) -> Iterator[pa.Table]:
    """A long silence splits the table, so that one stray timestamp does not call for decades of estimates."""
    with_rows = [day for day, source_day in days.items() if len(source_day.index.detectors)]
    archive = Archive.pack(_summaries(days, method), method, scratch)
    for first, last in runs_of(with_rows, method.max_gap_days + 1):
        span = date_range(first, last)
        for start in range(0, len(span), method.window_days):
            wanted = span[start : start + method.window_days]
            end = wanted[-1]
            # The window reaches back to a day with rows, for each wanted day to have one on or before it.
            begin = min(max(method.window_start(end), first), max(day for day in with_rows if day < wanted[0] + DAY))
            window = plan_window([days[day] for day in date_range(begin, end)], wanted, method, archive, table)
            parts = [clean_group(group, method, (), scratch, lead_days=method.max_gap_days) for group in window.groups]
            shifts: dict[str, list[str]] = {}  # for each measure, the warnings of the last day that has any
            for day in wanted:
                own = [part for part in parts if day in part.cells]
                for number, name in enumerate(method.measures):
                    if found := list(network_warnings(name, [part.diagnostics[day][number] for part in own], day)):
                        shifts[name] = found
                for detectors, cells in sorted_cells(own, day, method):
                    yield to_table(detectors, cells, method.local_day(day), method)
            for warning in chain.from_iterable(shifts.values()):
                warnings.warn(warning, stacklevel=3)


def _warnings(days: Mapping[date, SourceDay], method: Method, table: DetectorTable) -> Iterator[str]:
    indexes = [day.index for day in days.values()]
    yield from feed_warnings(indexes, days, method)
    yield from coverage_warnings(method.holidays, (index.date for index in indexes if len(index.detectors)))
    if respelled := respellings(table.detectors, set[str]().union(*(index.detectors for index in indexes))):
        yield respelling_warning(respelled)


def _warn_of_rejections(days: Sequence[Accounting], rows: int) -> None:
    rejected = rejected_rows(days)
    rejected += Counter(bad_timestamp=rows - sum(day.read for day in days))
    del rejected["no_value"]  # in a table, that is how a gap is written
    if rejected:
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in sorted(rejected.items()))
        warnings.warn(f"{counted(rejected.total(), 'row')} could not be used: {reasons}.", stacklevel=3)
    for warning in dropped_value_warnings(days):
        warnings.warn(warning, stacklevel=3)
