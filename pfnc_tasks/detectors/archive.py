"""Daily summaries, rearranged by detector in working files, so that a group reads its own rows and no others."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Ints, Mask, Names, Records
from pfnc_tasks.warehouse.storage.folder import Folder
from pfnc_tasks.warehouse.storage.stored import Stored
from pfnc_tasks.warehouse.summary import DaySummary, blank_cells

_BLOCK_BYTES = 32 * 2**20  # of summaries that are held in memory at once


@dataclass(frozen=True)
class SummaryBlock:
    """The summaries of some days."""

    days: Ints
    """As ordinals, in order."""
    detectors: Names
    groups: Names
    """Each detector's latest value of `source.group`."""
    reported: Mask
    """By (detector, day): whether it has a mean for any hour."""
    rows: Ints
    """Each detector's row in `cells`."""
    cells: Stored
    """By (row, day, measure)."""


@dataclass(frozen=True)
class Archive:
    blocks: tuple[SummaryBlock, ...] = ()
    """In order of time."""

    @staticmethod
    def pack(summaries: Iterable[tuple[date, DaySummary]], method: Method, scratch: Folder) -> "Archive":
        """From summaries in order of time."""
        blocks, held, size = [], {}, 0
        for day, summary in summaries:
            if len(summary.detectors):
                held[day], size = summary, size + summary.cells.nbytes
            if size >= _BLOCK_BYTES:
                blocks.append(_block(held, method, scratch))
                held, size = {}, 0
        return Archive((*blocks, _block(held, method, scratch)) if held else tuple(blocks))

    def of(self, detectors: Iterable[str]) -> "Archive":
        """The part that concerns these detectors."""
        wanted, blocks = np.array(sorted(set(detectors)), dtype=object), []
        for block in self.blocks:
            _, rows = _found(wanted, block.detectors)
            own = {name: getattr(block, name)[rows] for name in ("detectors", "groups", "reported", "rows")}
            blocks.append(replace(block, **own))
        return Archive(tuple(blocks))

    def load(self, detectors: Names, first: date, last: date, method: Method) -> Records:
        """Cells by (detector, day, measure), from `first` to `last`."""
        start, stop = first.toordinal(), last.toordinal() + 1
        cells = blank_cells(method, len(detectors), max(stop - start, 0))
        for block in self.blocks:
            if (within := (block.days >= start) & (block.days < stop)).any():
                places, rows = _found(detectors, block.detectors)
                cells[np.ix_(places, block.days[within] - start)] = block.cells.rows(block.rows[rows])[:, within]
        return cells

    def reported(self, first: date, last: date) -> dict[str, tuple[date, date]]:
        """The first and the last of these days on which each detector has a reading."""
        spans: dict[str, tuple[date, date]] = {}
        for block in self.blocks:
            reported = block.reported & (block.days >= first.toordinal()) & (block.days <= last.toordinal())
            days = list(map(date.fromordinal, block.days.tolist()))
            starts, ends = reported.argmax(axis=1), -1 - reported[:, ::-1].argmax(axis=1)
            for row in np.flatnonzero(reported.any(axis=1)):
                name = block.detectors[row]
                spans[name] = spans[name][0] if name in spans else days[starts[row]], days[ends[row]]
        return spans

    def groups(self) -> dict[str, str]:
        """Each detector's latest value of `source.group`."""
        return {name: group for block in self.blocks for name, group in zip(block.detectors, block.groups, strict=True)}

    def discard(self) -> None:
        for block in self.blocks:
            block.cells.discard()


def _found(names: Names, among: Names) -> tuple[Ints, Ints]:
    """The places of the names that are among some sorted ones, and their places there."""
    rows = np.searchsorted(among, names)
    places = np.flatnonzero(rows < len(among))
    places = places[among[rows[places]] == names[places]]
    return places, rows[places]


def _block(summaries: Mapping[date, DaySummary], method: Method, scratch: Folder) -> SummaryBlock:
    detectors = sorted(set().union(*(summary.detectors.tolist() for summary in summaries.values())))
    places = {name: place for place, name in enumerate(detectors)}
    cells, groups = blank_cells(method, len(detectors), len(summaries)), np.full(len(detectors), "", dtype=object)
    for number, summary in enumerate(summaries.values()):
        rows = np.array([places[name] for name in summary.detectors.tolist()])
        cells[rows, number], groups[rows] = summary.cells, summary.groups
    days = np.array([day.toordinal() for day in summaries])
    reported = ~np.isnan(cells["hourly"]).all(axis=(2, 3))
    names = np.array(detectors, dtype=object)
    return SummaryBlock(days, names, groups, reported, np.arange(len(names)), Stored.put(cells, scratch))
