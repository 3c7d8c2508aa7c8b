"""The policy: which claims replace a reading. docs/faults.md has the same table, and a test keeps the two alike."""

from enum import IntEnum
from functools import cache
from typing import NamedTuple

from pfnc_tasks.recovery.verdict.claims import Fact

CORRECTED_DAYS = 90
"""After so many, a change is `Fact.OLD`. By judgement: a quarter gives time to inspect the site."""
LARGE = 1.4
"""The factor from which a change is `Fact.LARGE`. One lane of three carries about so much, and seasons seldom do."""
DOUBLE = 2.2
"""The factor from which a rise may be a `Fact.SURGE`: every vehicle counted twice, and a margin."""


class Outcome(IntEnum):
    """Where claims overlap, the highest outcome holds, and among equals the most severe reason."""

    NOTHING = 0
    EVENT = 1
    DOUBT = 2
    REPLACE = 3


class Row(NamedTuple):
    facts: Fact
    """All of these must hold."""
    outcome: Outcome
    why: str
    unless: Fact = Fact.NONE
    """None of these may."""


F = Fact
NOTHING, EVENT, DOUBT, REPLACE = Outcome.NOTHING, Outcome.EVENT, Outcome.DOUBT, Outcome.REPLACE
TABLE = (
    Row(F.IMPOSSIBLE, REPLACE, "Traffic never looks like this."),
    Row(F.CONFIRMED, REPLACE, "The operator has confirmed the fault.", F.DECLARED),
    Row(F.DECLARED, EVENT, "The operator has declared an event."),
    Row(F.UNINFORMATIVE, NOTHING, "The reading says nothing of the traffic."),
    Row(F.DERIVED, NOTHING, "It is the sum of other detectors, and shares their verdicts."),
    Row(F.TRAFFIC, EVENT, "Its shape, its other measures or other detectors show that it is real traffic."),
    Row(F.REPAIR, NOTHING, "It is a repair: a return to balance, or up to an earlier level."),
    Row(F.NETWORK_WIDE, DOUBT, "The whole network has it, and either state may be the right one."),
    Row(
        F.FALL | F.WITNESS_HELD | F.PROVEN,
        REPLACE,
        "It fell while its site's other directions, its other lanes or its other measures held.",
        F.MAY_BE_TRAFFIC | F.FELL_BACK | F.FAINT,
    ),
    Row(F.EXPLAINED, NOTHING, "Another claim explains it."),
    Row(F.WITNESS_MOVED, EVENT, "The whole site changed in step.", F.FAINT),
    Row(F.SEASON, EVENT, "The same weeks of another year had it too.", F.FAINT),
    Row(F.WITH_NETWORK, EVENT, "It came with a lasting change of the whole network.", F.FAINT | F.WITNESS_HELD),
    Row(F.SURGE, EVENT, "It rose far, and not in proportion, as with a crowd."),
    Row(F.HOLIDAY | F.COMPANY, EVENT, "It came with a holiday, at similar detectors too.", F.FAINT),
    Row(F.HOLIDAY | F.ODD_DAY, EVENT, "It came with a holiday, and is not far beyond chance.", F.PROVEN | F.FAINT),
    Row(F.RISE | F.STAYED, NOTHING, "The higher level lasted, and was the detector's normal."),
    Row(F.MAY_BE_TRAFFIC, DOUBT, "It may be a jam, a crowd or a diversion."),
    Row(F.COMPANY, DOUBT, "Detectors that follow it changed at the same time."),
    Row(F.FELL_BACK, DOUBT, "It fell back to an earlier level."),
    Row(F.NONE, DOUBT, "The evidence is short of proof.", F.PROVEN),
    Row(F.ODD_DAY, DOUBT, "It began on a day that was odd for the whole network."),
    Row(F.NONE, REPLACE, "It has the signature of a fault.", F.FALL | F.RISE),
    Row(F.FALL | F.WITNESS_HELD, REPLACE, "It has stayed near zero while the rest of its site held."),
    Row(F.STAYED, DOUBT, "It lasted for half a year, and may be the new normal."),
    Row(F.OLD, DOUBT, f"It has lasted {CORRECTED_DAYS} days, and may be the new normal."),
    Row(
        F.RISE | F.WITNESS_HELD | F.WAS_BALANCED | F.ABRUPT,
        REPLACE,
        "It rose abruptly, out of balance with its site, its lanes or its other measures.",
    ),
    Row(F.FALL | F.ABRUPT | F.LARGE, REPLACE, "It fell abruptly and far, on a calm day.", F.NO_COMPARISON | F.SEASON),
    Row(F.NONE, DOUBT, "Nothing shows whether the detector changed, or the traffic."),
)
"""The first row that fits a claim decides."""


@cache
def row_for(facts: Fact) -> Row:
    return next(row for row in TABLE if row.facts in facts and not row.unless & facts)
