"""What became of each source row of a day."""

from collections.abc import Iterable
from enum import IntEnum

import numpy as np
from pydantic import BaseModel, ConfigDict

from pfnc_tasks.arrays import Ints


class Accounting(BaseModel):
    """`read` is `used`, plus all that was merged, plus all that was rejected."""

    model_config = ConfigDict(frozen=True)

    read: int
    used: int
    """One row for each detector and slot that has a reading."""
    merged: dict[str, int]
    """`duplicate` rows say nothing new. `combined` rows are further lanes, or further readings within a slot."""
    rejected: dict[str, int]
    dropped_values: dict[str, dict[str, int]]
    """By measure and flaw: values that are not null, yet are no reading. The rest of their row is still used."""
    conflicts: list[str]
    """The first few conflicting rows, each as its detector and local time."""


def tally(codes: Ints, names: Iterable[IntEnum]) -> dict[str, int]:
    """How often each code other than zero occurs, by its name in lower case."""
    counts = np.bincount(codes.ravel(), minlength=256)
    return {code.name.lower(): int(counts[code]) for code in names if code and counts[code]}
