"""A few detectors' published cells, as one series for each measure."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Records
from pfnc_tasks.core.wording import date_ranges, did_you_mean, some_of
from pfnc_tasks.errors import DataError
from pfnc_tasks.warehouse.reader import read_day
from pfnc_tasks.warehouse.schema import CELL
from pfnc_tasks.warehouse.store import Store


@dataclass(frozen=True)
class Trace:
    """One measure of one detector, in order of time."""

    starts: Ints
    """The instant at which each slot starts."""
    cells: Records

    def __getitem__(self, column: str) -> Floats:
        values: Floats = self.cells[column]
        return values

    @staticmethod
    def joined(traces: Sequence["Trace"]) -> "Trace":
        return Trace(np.concatenate([one.starts for one in traces]), np.concatenate([one.cells for one in traces]))


def traces_by_detector(
    store: Store, day: date, detectors: Collection[str], columns: Sequence[str] = tuple(CELL.names or ())
) -> Iterator[tuple[str, dict[str, Trace]]]:
    """Each of these detectors that has rows on the day, with its traces by measure. Other `columns` are zero."""
    footer = store.provenance(day)
    for block in read_day(store, footer, ["timestamp", *columns], detectors) if footer else ():
        starts = block.starts
        cells = np.zeros((len(block.detectors), len(block.measures), len(starts)), CELL)
        for name in columns:
            cells[name] = block.columns[name]
        for detector, own in zip(block.detectors, cells, strict=True):
            yield detector, {measure: Trace(starts, one) for measure, one in zip(block.measures, own, strict=True)}


def daily_traces(store: Store, detectors: Collection[str], days: Sequence[date]) -> dict[str, dict[str, list[Trace]]]:
    """By detector and measure: a trace for each of the days that has it."""
    traces: dict[str, dict[str, list[Trace]]] = {}
    for day in days:
        for detector, own in traces_by_detector(store, day, detectors):
            for measure, trace in own.items():
                traces.setdefault(detector, {}).setdefault(measure, []).append(trace)
    return traces


def measures_asked(
    store: Store, traces: Mapping[str, Collection[str]], detector: str, days: Sequence[date], measure: str | None
) -> list[str]:
    """The one that a user named, or else all of the detector's. A name that `traces` lacks is an error."""
    if detector not in traces:
        footer = store.provenance(days[-1])
        known = sorted(name for block in read_day(store, footer, ()) for name in block.detectors) if footer else []
        raise DataError(f"No detector named {detector!r} is published for {date_ranges(days)}.{_hint(detector, known)}")
    names = list(traces[detector])
    if measure is not None and measure not in names:
        raise DataError(f"No measure named {measure!r} is published for {date_ranges(days)}.{_hint(measure, names)}")
    return names if measure is None else [measure]


def detector_traces(store: Store, detector: str, days: Sequence[date], measure: str | None = None) -> dict[str, Trace]:
    """For names that a user gave: by measure, over all the days that have it."""
    traces = daily_traces(store, [detector], days)
    asked = measures_asked(store, traces, detector, days, measure)
    return {name: Trace.joined(traces[detector][name]) for name in asked}


def _hint(name: str, known: Sequence[str]) -> str:
    return did_you_mean(name, known) or f" There are: {some_of(map(repr, known))}."
