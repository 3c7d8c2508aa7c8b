"""The rules, in order of precedence. Each is a module with `find(context) -> Iterator[Finding]`.

Unless a comment gives another basis, a rule's threshold was chosen by judgement, and checked on the real and planted
faults of the public data sets that docs/faults.md names.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from pfnc_tasks.core.kinds import KINDS, Kind
from pfnc_tasks.recovery.faults.context import ROAD_KINDS, Context
from pfnc_tasks.recovery.faults.flags import Finding
from pfnc_tasks.recovery.faults.rules import (
    blind,
    capped,
    chatter,
    clock,
    closure,
    companion,
    contradiction,
    crowd,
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


VOLUME_KINDS: tuple[Kind, ...] = ("count", "occupancy")
"""The measures that rise with the number of vehicles."""

SCREENING = (
    Rule(out_of_range.find),
    Rule(standstill.find),
    # Faults with a signature that traffic never has.
    Rule(resent.find),
    Rule(frozen.find, ROAD_KINDS),
    Rule(capped.find, VOLUME_KINDS),
    Rule(stuck.find, ("count", "occupancy", "level")),
    Rule(contradiction.find),
    Rule(rescaled.find, ROAD_KINDS),
    Rule(swapped.find, ROAD_KINDS),
    Rule(clock.find, ROAD_KINDS),
    Rule(blind.find, VOLUME_KINDS),
    # Real traffic that looks like the faults after it.
    Rule(diversion.find, VOLUME_KINDS),
    Rule(disruption.find, VOLUME_KINDS),
    Rule(closure.find, VOLUME_KINDS),
    # Lasting faults, which only the history shows.
    Rule(zeros.find_lasting, ("count",)),
    Rule(nearly_dead.find, ("count",)),
    Rule(chatter.find, ("count",)),
    Rule(flicker.find, ("count",)),
    Rule(drift.find, ROAD_KINDS),
    Rule(gain.find_lasting, ROAD_KINDS),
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
    Rule(companion.find, ROAD_KINDS),
    Rule(crowd.find, ("count",)),
)
