"""The rules, in order of precedence. Each is a module with `find(context) -> Iterator[Finding]`.

Unless a comment gives another basis, a rule's threshold was chosen by judgement, and checked on the faults that are
planted in seven public data sets (docs/faults.md).
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from pfnc_tasks.core.kinds import KINDS, Kind
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.flags import Finding
from pfnc_tasks.recovery.faults.rules import (
    contradiction,
    corroborated,
    dropout,
    gain,
    imbalance,
    no_vehicle,
    out_of_range,
    spike,
    standstill,
    stuck,
    unusual,
    zeros,
)


class Rule(NamedTuple):
    find: Callable[[Context], Iterator[Finding]]
    kinds: tuple[Kind, ...] = KINDS
    """The kinds of measure that it is applied to at this place in the list."""


SCREENING = (
    Rule(out_of_range.find),
    Rule(standstill.find),
    Rule(stuck.find, ("count", "occupancy", "level")),
    Rule(contradiction.find),
    # Whether a zero count is accepted settles what the zeros and repeats of the other measures mean.
    Rule(zeros.find, ("count", "level")),
    Rule(zeros.find, ("occupancy",)),
    Rule(no_vehicle.find, ("speed",)),
    Rule(stuck.find, ("speed",)),
    Rule(zeros.find, ("speed",)),
)
"""The faults that show in the readings themselves. They come first, so that RTC-PFNC does not learn them."""

RULES = (
    *SCREENING,
    Rule(corroborated.find),
    Rule(spike.find),
    Rule(gain.find),
    Rule(imbalance.find),
    Rule(unusual.find),
    Rule(dropout.find, ("occupancy", "speed")),
)
