"""Write a cleaned day, with its provenance."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from pfnc_tasks.config import Settings
from pfnc_tasks.core.arrays import Ints
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.core.reasons import FAULTS, Reason, Status
from pfnc_tasks.core.wording import counted, some_of
from pfnc_tasks.detectors.overrides import EVERY, Override, override_masks, overrides_hash, seen_hash, within
from pfnc_tasks.detectors.table import DetectorTable
from pfnc_tasks.ingest.grid.accounting import dropped_value_warnings, tally
from pfnc_tasks.ingest.grid.day import DayIndex
from pfnc_tasks.pipeline.diagnostics import Diagnostics, network_warnings, pooled, pooled_errors
from pfnc_tasks.pipeline.group import Part
from pfnc_tasks.pipeline.outdated import first_seen
from pfnc_tasks.pipeline.table import sorted_cells, to_table
from pfnc_tasks.warehouse.evidence import EVIDENCE_KEY, encode_day
from pfnc_tasks.warehouse.movement import Movement
from pfnc_tasks.warehouse.provenance import FOOTER_KEY, FORMAT_VERSION, MeasureSummary, Provenance, settings_hash
from pfnc_tasks.warehouse.schema import SCHEMA
from pfnc_tasks.warehouse.store import Store
from pfnc_tasks.warehouse.superseded import supersede
from pfnc_tasks.window.plan import Window
from pfnc_tasks.window.slot_readings import UNKNOWN_READINGS, SlotReadings

_ORDER = pq.SortingColumn.from_ordering(SCHEMA, [(key, "ascending") for key in ("detector_id", "measure", "timestamp")])


def publish_day(
    settings: Settings,
    overrides: Sequence[Override],
    table: DetectorTable,
    window: Window,
    parts: Sequence[Part],
    index: DayIndex,
    *,
    force: bool = False,
    cadences: SlotReadings = UNKNOWN_READINGS,
) -> tuple[Provenance, list[Movement]]:
    """`force` and the movements are as for `supersede`."""
    store, day = Store.of(settings), settings.local_day(index.date)
    unlisted = window.unlisted.get(day.date, frozenset())
    statuses = np.zeros((len(settings.measures), len(Status)), dtype=np.int64)
    raw_readings = 0
    reasons, doubted = ([Counter[str]() for _ in settings.measures] for _ in range(2))
    with (
        store.replacing(store.file(day.date)) as file,
        pq.ParquetWriter(file, SCHEMA, compression="zstd", sorting_columns=_ORDER) as writer,
    ):
        for detectors, cells in sorted_cells(parts, day.date, settings, unlisted):
            writer.write_table(to_table(detectors, cells, day, settings))
            raw_readings += int(np.count_nonzero(~np.isnan(cells["raw"])))
            for number in range(len(settings.measures)):
                statuses[number] += np.bincount(cells["status"][:, number].ravel(), minlength=len(Status))
                reasons[number].update(tally(cells["reason"][:, number], Reason))
                if settings.on_fault == "replace":
                    kept = cells["reason"][:, number][cells["status"][:, number] == Status.OBSERVED]
                    doubted[number].update(tally(kept[np.isin(kept, FAULTS)], Reason))
        measures, shifts = {}, list[str]()
        for number, (name, measure) in enumerate(settings.measures.items()):
            groups = [part.diagnostics[day.date][number] for part in parts]
            measures[name] = _summary(measure.kind, statuses[number], reasons[number], doubted[number], groups)
            shifts += network_warnings(name, groups, day.date)
        known = {name for part in parts for name in part.detectors} - unlisted
        absent = window.filtered[day.date] - known
        filtered_out = _expected(absent, day.date, settings, overrides, table)
        overridden = {one.detector for one in within(overrides, day.date, day.date, settings)} - {EVERY}
        unknown = sorted(overridden - known - unlisted - absent - {*table.detectors})
        seen = first_seen(window.start, window.end, settings), window.last_seen or window.end
        provenance = Provenance(
            format_version=FORMAT_VERSION,
            package_version=version("pfnc"),
            date=day.date,
            timezone=settings.timezone,
            interval_seconds=int(settings.interval.total_seconds()),
            readings_per_slot=cadences.usual,
            other_readings_per_slot={name: count for name, count in cadences.others.items() if name in known},
            settings_hash=settings_hash(settings),
            overrides_hash=overrides_hash(overrides, day.date, settings),
            seen_overrides_hash=seen_hash(overrides, *seen, settings),
            detectors_hash=table.day_hash(day.date, set(index.detectors), settings),
            source_fingerprint=index.fingerprint,
            window_start=window.start,
            window_end=window.end,
            history_days=window.history_days,
            fast=day.date < window.end and not window.last_seen,
            edition="final" if window.last_seen else "provisional",
            last_seen=seen[1],
            detectors=len(known),
            filtered_out=filtered_out,
            groups=len(parts),
            rows=index.rows,
            raw_readings=raw_readings,
            measures=measures,
            warnings=[*shifts, *_warnings(index, measures, unknown, filtered_out), *window.warnings],
        )
        evidence = {name: one for part in parts for name, one in part.evidence[day.date].items() if name in known}
        writer.add_key_value_metadata({FOOTER_KEY: provenance.model_dump_json(), EVIDENCE_KEY: encode_day(evidence)})
        writer.close()
        file.flush()
        moved = supersede(settings, Path(file.name), provenance, force=force)
    return provenance, moved


def _expected(
    detectors: Collection[str], day: date, settings: Settings, overrides: Sequence[Override], table: DetectorTable
) -> list[str]:
    """Those from which readings were due: not out of service, and not excluded all day by an override."""
    names = np.array(sorted(detectors), dtype=object)
    starts = np.array(settings.local_day(day).edges[:-1], dtype=float)
    masks = (override_masks(overrides, names, measure, starts, settings.interval) for measure in settings.measures)
    due = ~np.logical_and.reduce([marks.excluded.all(axis=1) for marks in masks])
    return [name for name in names[due] if name not in table.detectors or table.stay(name, day).place]


def _summary(
    kind: Kind, statuses: Ints, reasons: Counter[str], doubted: Counter[str], groups: Sequence[Diagnostics]
) -> MeasureSummary:
    return MeasureSummary(
        kind=kind,
        statuses={status.name.lower(): int(statuses[status]) for status in Status},
        reasons=dict(sorted(reasons.items())),
        iterations=max(group.iterations for group in groups),
        converged=all(group.converged for group in groups),
        held_out=pooled_errors(groups),
        doubted=dict(sorted(doubted.items())),
        episodes=sorted((one for group in groups for one in group.episodes), key=lambda one: one.detector),
        network_factor=pooled(group.network_factor for group in groups),
        network_hours=pooled(group.network_hours for group in groups),
    )


def _warnings(
    index: DayIndex, measures: dict[str, MeasureSummary], unknown: Sequence[str], filtered_out: Sequence[str]
) -> Iterator[str]:
    if not index.rows.used:
        imputed = any(measure.statuses["imputed"] for measure in measures.values())
        fate = "is imputed from the weekly pattern" if imputed else "is missing"
        yield f"No detector gave a reading on {index.date}: the whole day {fate}. Check the feed."
    if filtered_out:
        yield (
            f"Down, since source.where removes all their rows: {some_of(filtered_out)}. "
            "If they are not this configuration's detectors, set source.scope."
        )
    if conflicts := index.rows.rejected.get("conflict"):
        yield (
            f"{counted(conflicts, 'row')} conflicted with another for the same detector and time, such as "
            f"{some_of(list(dict.fromkeys(index.rows.conflicts))[:3])}. If they are lanes, set source.lane. "
            "If they were sent again with new values, source.revision names the column that tells the latest."
        )
    yield from dropped_value_warnings([index.rows])
    if unsettled := [name for name, measure in measures.items() if not measure.converged]:
        yield f"The solver reached its iteration limit on {some_of(unsettled)}, so those estimates may be rougher."
    if unknown:
        yield f"The overrides name detectors that are not in the window: {some_of(unknown)}."
