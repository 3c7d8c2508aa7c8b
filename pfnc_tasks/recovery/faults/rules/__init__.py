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
    blind,
    capped,
    chatter,
    clock,
    closure,
    companion,
    contradiction,
    disruption,
    diversion,
    drift,
    flicker,
    frozen,
    gain,
    imbalance,
    nearly_dead,
    no_vehicle,
    out_of_range,
    rescaled,
    resent,
    spike,
    standstill,
    stuck,
    swapped,
    zeros,
)


class Rule(NamedTuple):
    find: Callable[[Context], Iterator[Finding]]
    kinds: tuple[Kind, ...] = KINDS
    """The kinds of measure that it is applied to at this place in the list."""


ROAD: tuple[Kind, ...] = ("count", "occupancy", "speed")
TRAFFIC: tuple[Kind, ...] = ("count", "occupancy")

SCREENING = (
    Rule(out_of_range.find),
    Rule(standstill.find),
    # Faults with a signature that traffic never has.
    Rule(resent.find),
    Rule(frozen.find, ROAD),
    Rule(capped.find, TRAFFIC),
    Rule(stuck.find, ("count", "occupancy", "level")),
    Rule(contradiction.find),
    Rule(rescaled.find, ROAD),
    Rule(swapped.find, ROAD),
    Rule(clock.find, ROAD),
    Rule(blind.find, TRAFFIC),
    # Real traffic that looks like the faults after it.
    Rule(diversion.find, TRAFFIC),
    Rule(disruption.find, TRAFFIC),
    Rule(closure.find, TRAFFIC),
    # Lasting faults, which only the history shows.
    Rule(zeros.find_lasting, ("count",)),
    Rule(nearly_dead.find, ("count",)),
    Rule(chatter.find, ("count",)),
    Rule(flicker.find, ("count",)),
    Rule(drift.find, ROAD),
    Rule(gain.find_lasting, ROAD),
    # Whether a zero count is accepted settles what the zeros and repeats of the other measures mean.
    Rule(zeros.find, ("count", "level")),
    Rule(zeros.find, ("occupancy",)),
    Rule(no_vehicle.find, ("speed",)),
    Rule(stuck.find, ("speed",)),
    Rule(zeros.find, ("speed",)),
)
"""The faults that show in the readings or their history. They come first, so that RTC-PFNC does not learn them."""

RULES = (
    *SCREENING,
    Rule(spike.find),
    Rule(gain.find),
    Rule(imbalance.find),
    Rule(companion.find, ROAD),
)
