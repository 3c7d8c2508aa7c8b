"""What a layout makes of each column of a file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from pfnc_tasks.core.arrays import Mask
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.ingest.files.columns.slots import Slots
from pfnc_tasks.ingest.files.columns.timing import Timing
from pfnc_tasks.ingest.files.formats.cells import TextBlock
from pfnc_tasks.parsing.roles import TOTAL_LABEL

ABSENT = -1


@dataclass(frozen=True)
class Quantity:
    label: str
    """What the file calls it. Empty if it does not say."""
    columns: tuple[int, ...]
    """One for each reading in a row: one, or one for each detector, slot or both. `ABSENT` if a detector lacks it."""
    name: str | None = None
    """What the operator calls it."""
    kind: Kind | None = None
    """If the values show another than the label suggests, or the label suggests none."""


@dataclass(frozen=True)
class Site:
    """The first part of every detector's id, or the whole of it."""

    id: str
    origin: Literal["--detector-id", "its title", "its file name"]


@dataclass(frozen=True)
class ColumnMap:
    description: str
    """Of the layout, for the summary."""
    timing: Timing | None
    """None if the headings have the dates."""
    quantities: tuple[Quantity, ...]
    ids: tuple[int, ...] = ()
    lane: int | None = None
    kept: tuple[int, ...] = ()
    site: Site | None = None
    detectors: tuple[str, ...] = ()
    """Those that have a column of their own."""
    slots: Slots | None = None
    measure_column: int | None = None
    """A column that says which quantity each row holds."""
    counts_rows: bool = False
    """Each row is a vehicle. The first quantity, which has no column, counts them."""
    left_out: Mapping[int, str] = field(default_factory=dict)
    """Why each other column is not loaded."""
    warnings: tuple[str, ...] = ()

    @property
    def labels(self) -> tuple[int, ...]:
        """The columns that are stored as text."""
        return (*self.ids, *(() if self.lane is None else (self.lane,)), *self.kept)

    def totals(self, block: TextBlock) -> Mask:
        """The rows whose detector or lane is a total of others."""
        keys = self.labels[: len(self.labels) - len(self.kept)]
        return np.asarray(block.matching(rf"{TOTAL_LABEL}[\s:.]*$", keys).any(axis=1))

    def used(self) -> set[int | None]:
        values = (column for quantity in self.quantities for column in quantity.columns)
        return {*self.labels, *values, *(self.timing.columns if self.timing else ()), self.measure_column}


def joined(parts: tuple[str, ...]) -> str:
    """A detector's id, as cleaning writes it."""
    return "/".join(re.sub(r"([/\\])", r"\\\1", part) for part in parts) if len(parts) > 1 else parts[0]
