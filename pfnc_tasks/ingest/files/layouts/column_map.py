"""What each column of a file is."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pfnc_tasks.core.arrays import Mask
from pfnc_tasks.ingest.files.formats.cells import Block
from pfnc_tasks.ingest.files.hints import Layout
from pfnc_tasks.ingest.files.layouts.slots import Slots
from pfnc_tasks.ingest.files.layouts.timing import Timing
from pfnc_tasks.parsing.roles import TOTAL_LABEL

ABSENT = -1


@dataclass(frozen=True)
class Quantity:
    label: str
    """What the file calls it. Empty if it does not say."""
    columns: tuple[int, ...]
    """One for each reading in a row: one, or one for each detector or slot. `ABSENT` where a detector lacks it."""
    name: str | None = None
    """What the operator calls it."""


@dataclass(frozen=True)
class OnlyDetector:
    id: str
    origin: Literal["--detector-id", "its title", "its file name"]


@dataclass(frozen=True)
class ColumnMap:
    layout: Layout
    timing: Timing | None
    """None if the header has the dates."""
    quantities: tuple[Quantity, ...]
    ids: tuple[int, ...] = ()
    lane: int | None = None
    kept: tuple[int, ...] = ()
    only: OnlyDetector | None = None
    detectors: tuple[str, ...] = ()
    """Those that have a column of their own."""
    slots: Slots | None = None
    measure_column: int | None = None
    """A column that says which quantity each row holds."""

    @property
    def labels(self) -> tuple[int, ...]:
        """The columns that are stored as text."""
        return (*self.ids, *(() if self.lane is None else (self.lane,)), *self.kept)

    def totals(self, block: Block) -> Mask:
        """The rows whose detector or lane is a total of others."""
        keys = self.labels[: len(self.labels) - len(self.kept)]
        return np.asarray(block.matching(rf"{TOTAL_LABEL}[\s:.]*$", keys).any(axis=1))

    @property
    def used(self) -> set[int | None]:
        values = (column for quantity in self.quantities for column in quantity.columns)
        return {*self.labels, *values, *(self.timing.columns if self.timing else ()), self.measure_column}
