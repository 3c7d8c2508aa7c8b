"""Put one file's readings into the source table, in one transaction."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.config import Settings
from pfnc_tasks.core.arrays import Records
from pfnc_tasks.core.days import from_instant
from pfnc_tasks.core.wording import some_of
from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.database.engine import connect
from pfnc_tasks.ingest.files.columns.column_map import joined
from pfnc_tasks.ingest.files.columns.site import are_numbered
from pfnc_tasks.ingest.files.hints import Hints
from pfnc_tasks.ingest.files.loading import merging
from pfnc_tasks.ingest.files.loading.destination import Destination
from pfnc_tasks.ingest.files.loading.export import Export
from pfnc_tasks.ingest.files.loading.matching import TableMatch
from pfnc_tasks.ingest.files.loading.schema import lock_table
from pfnc_tasks.ingest.files.staging import has_value, reading_type
from pfnc_tasks.parsing.clocks import DAY_MS

# These are chosen by judgement.
_TOLERATED_CONFLICTS = 20  # fewer may be revisions, even in a small file
_TOLERATED_SHARE = 0.3  # a missed key puts at least half of the readings in conflict
_DIFFERING_SHARE = 0.1  # of readings, below which two files are of one detector


@dataclass
class Written:
    """The first five add up to the file's readings."""

    loaded: int = 0
    present: int = 0
    """Already in the table."""
    duplicates: int = 0
    empty: int = 0
    unplaced: int = 0
    """At a time that the clocks skipped, which a table on another clock cannot hold."""
    skipped: int = 0
    """At such a time, whether loaded or not."""
    updated: int = 0
    """Of those that were present: rows that lacked a kept column, and now have it."""
    conflicts: int = 0
    first_conflict: str = ""


def write_export(export: Export, match: TableMatch, settings: Settings, hints: Hints) -> Written:
    written, own_conflicts = Written(), 0
    with connect(settings.source.url, "load into", create=True) as connection:
        lock_table(connection, settings)
        table = Destination(connection, settings, match)
        if export.mapping.site and export.mapping.site.origin == "its file name":
            _refuse_renamed(table, _prepared(export.readings.fullest_span(), export, match, table, Written()), match)
        for span in export.readings.spans():
            readings = _prepared(span, export, match, table, written)
            if not len(readings):
                continue
            written.updated += table.fill_kept(readings)
            held, _ = table.held(readings)
            is_new = merging.not_among(readings, held)
            new = readings[is_new]
            own_conflicts += int(merging.conflicting(readings, readings[:0], table.zone, table.closing).sum())
            conflicts = new[merging.conflicting(new, held, table.zone, table.closing)]
            written.conflicts += len(conflicts)
            written.first_conflict = written.first_conflict or (_named(conflicts, match) if len(conflicts) else "")
            written.loaded += int(has_value(new).sum())
            written.present += int(has_value(readings[~is_new]).sum())
            table.insert(new[np.argsort(new["time"] // DAY_MS, kind="stable")])
            if not table.is_exact and len(new):
                _refuse_altered(table, new, match)
        is_told = hints.detector or hints.detector_id
        if _are_many(own_conflicts, written) and not is_told:
            raise DataError(
                f"{own_conflicts:,} of its readings share their detector and time with a different one, as "
                f"{written.first_conflict} does. Name all the columns that tell them apart with --detector, --lane "
                "or --timestamp. If they are revisions, --detector or --detector-id loads them all."
            )
        is_siteless = not export.mapping.site and not export.mapping.ids and are_numbered(export.mapping.detectors)
        if is_siteless and not hints.layout and _are_many(written.conflicts, written):
            raise DataError(
                f"{written.conflicts:,} of its readings differ from the table's, first {written.first_conflict}, and "
                "it does not name its site. If it is another, pass --detector-id with its name. If they are revisions, "
                "--layout detector-columns loads them all."
            )
        connection.commit()
    return written


def _are_many(conflicts: int, written: Written) -> bool:
    return conflicts > max(_TOLERATED_CONFLICTS, _TOLERATED_SHARE * (written.loaded + written.present))


def _prepared(span: Records, export: Export, match: TableMatch, table: Destination, written: Written) -> Records:
    """A span's distinct readings, with the table's measures and on its clock."""
    readings = np.zeros(len(span), reading_type(len(match.measures)))
    readings["values"] = span["values"][:, list(match.measures.values())]
    readings["series"] = table.series[span["series"]]
    readings[["time", "offset", "order"]] = span[["time", "offset", "order"]]
    readings = merging.in_time_order(readings)
    if export.mapping.measure_column is not None:
        readings = merging.measures_together(readings)
    distinct = merging.distinct(readings, match)
    readings, unplaced = merging.on_clock(distinct.readings, match, table.zone, table.closing)
    written.duplicates += distinct.duplicates
    written.empty += distinct.empty
    written.skipped += distinct.skipped
    written.unplaced += unplaced
    return readings


def _refuse_altered(table: Destination, readings: Records, match: TableMatch) -> None:
    lost = readings[merging.not_among(readings, table.held(readings)[0])]
    if len(lost):
        values = ", ".join(f"{name} {value:g}" for name, value in zip(match.measures, lost["values"][0], strict=True))
        raise DataError(
            f"The table's column types would alter the reading of {_named(lost, match)} ({values}). "
            "Give it text for ids, timestamps for times and double precision for values."
        )


def _refuse_renamed(table: Destination, readings: Records, match: TableMatch) -> None:
    """A new file name is a new detector only if its readings differ from the others' over the same time."""
    name = match.labels[0][0]
    if not len(readings) or table.detectors(1, only=name) or not table.detectors(1):
        return
    held, detectors = table.held(readings, everyone=True)
    alike = []
    for code, detector in enumerate(detectors):
        own = held[held["series"] == code]
        own["series"] = readings["series"][0]
        shared = own[np.isin(own["time"], readings["time"]) & has_value(own)]
        if len(shared) and merging.not_among(shared, readings).mean() < _DIFFERING_SHARE:
            alike.append(detector)
    if alike or not len(held):
        others = f"match those of {alike[0]!r}" if alike else f"may continue {some_of(map(repr, table.detectors(5)))}"
        raise DataError(
            f"It does not name its detector, and its readings {others}. Say which it is with --detector-id: "
            f"one that the table has, or a new one such as {name!r}."
        )


def _named(readings: Records, match: TableMatch) -> str:
    first = readings[0]
    return f"{joined(match.labels[first['series']])!r} at {from_instant(int(first['time'])):%Y-%m-%d %H:%M:%S}"
