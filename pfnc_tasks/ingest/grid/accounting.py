"""What became of each source row of a day."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum

import numpy as np
from pydantic import BaseModel, ConfigDict

from pfnc_tasks.core.arrays import Ints
from pfnc_tasks.core.wording import counted

_DROPPED = {
    "not_a_number": "Text that is no number was taken for a gap",
    "too_large": "Values beyond 3.5e38, which cannot be readings, were taken for gaps",
    "out_of_range": "Values out of range were left out of sums and means, and so of raw",
}


class Accounting(BaseModel):
    """`read` is `used`, plus all that was merged, plus all that was rejected."""

    model_config = ConfigDict(frozen=True)

    read: int
    used: int
    """One row for each detector and slot that has a reading."""
    merged: dict[str, int]
    """`duplicate` rows say nothing new, and `revised` rows have a later revision. `combined` rows are further lanes,
    or further readings within a slot."""
    rejected: dict[str, int]
    dropped_values: dict[str, dict[str, int]]
    """By measure and flaw: values that are not null, yet are no reading. The rest of their row is still used."""
    conflicts: list[str]
    """The first few conflicting rows, each as its detector and local time."""


def tally(codes: Ints, names: Iterable[IntEnum]) -> dict[str, int]:
    """How often each code other than zero occurs, by its name in lower case."""
    counts = np.bincount(codes.ravel(), minlength=256)
    return {code.name.lower(): int(counts[code]) for code in names if code and counts[code]}


def rejected_rows(days: Sequence[Accounting]) -> Counter[str]:
    """By reason, over all the days."""
    return sum((Counter(day.rejected) for day in days), Counter[str]())


def dropped_values(days: Sequence[Accounting], flaw: str) -> Counter[str]:
    """Those with this flaw, by measure, over all the days."""
    counts = Counter[str]()
    for day in days:
        counts += Counter({measure: problems.get(flaw, 0) for measure, problems in day.dropped_values.items()})
    return counts


def dropped_value_warnings(days: Sequence[Accounting]) -> Iterator[str]:
    """For the dropped values that may have been meant as readings."""
    for flaw, sentence in _DROPPED.items():
        if counts := dropped_values(days, flaw):
            each = (f"{counted(count, 'value')} of {name}" for name, count in counts.items())
            yield f"{sentence}: {', '.join(each)}."
