"""The rules. Each is a pure function `find(evidence) -> Iterator[Claim]`, and knows nothing of the others.

They run in rounds, since each kind of evidence needs the grosser faults hidden first: see `rounds.py`. Within a round
their order does not matter. Unless a comment gives another basis, a rule's threshold was chosen by judgement, and
checked on the real and planted faults of the public data sets that docs/faults.md names.
"""

from collections.abc import Callable, Iterator

from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.rules import (
    blind,
    capped,
    chatter,
    clock,
    closure,
    companion,
    contradiction,
    cut_off,
    disruption,
    frozen,
    gain,
    imbalance,
    level,
    network,
    no_vehicle,
    out_of_range,
    resent,
    spike,
    standstill,
    stuck,
    sums,
    swapped,
    wild,
    wrong_date,
    zeros,
)
from pfnc_tasks.recovery.verdict.claims import Claim

Rule = Callable[[Evidence], Iterator[Claim]]

LIMITS: tuple[Rule, ...] = (out_of_range.find, wild.find)
"""What no road can carry. They have the readings alone."""
SIGNATURES: tuple[Rule, ...] = (
    *(standstill.find, stuck.find, contradiction.find, resent.find, frozen.find, capped.find),
    *(network.find, swapped.find, clock.find, wrong_date.find, blind.find, cut_off.find, sums.find_derived),
)
"""Faults with a pattern of their own. They also have the reference."""
LEVELS: tuple[Rule, ...] = (level.find, chatter.find, closure.find, disruption.find)
"""What lasts for hours or days. They also have each detector's changes of level."""
SLOTS: tuple[Rule, ...] = (zeros.find, stuck.find_speeds, spike.find, gain.find, imbalance.find)
"""What shows in single slots. They also have RTC-PFNC's fit."""
CONSEQUENCES: tuple[Rule, ...] = (no_vehicle.find, companion.find, sums.find)
"""What follows for one measure from the others."""

NAMES = frozenset(rule.__module__.rpartition(".")[2] for rule in (*LIMITS, *SIGNATURES, *LEVELS, *SLOTS, *CONSEQUENCES))
"""Those of the modules. `pfnc explain` quotes the first line of a module's docstring."""
