"""What a rule says: a claim on some readings, and the facts by which the verdict weighs it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from enum import Flag, auto

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.reasons import Reason

LEVEL_FAULTS = frozenset({Reason.GAIN, Reason.DRIFT, Reason.NEARLY_DEAD, Reason.ZEROS})
MISFITS = LEVEL_FAULTS | {Reason.CHATTER, Reason.FLICKER}
"""The faults that are found by how far a day is from its expectation, and that unusual traffic can mimic."""


class Fact(Flag):
    """What a rule has established. The verdict's table is written in these terms."""

    NONE = 0

    # How strong the evidence is.
    IMPOSSIBLE = auto()
    """Traffic never looks like this."""
    PROVEN = auto()
    """It passes the rule's threshold for proof, and not only that for suspicion."""

    # What the operator has decided.
    DECLARED = auto()
    """There is an event on these cells."""
    CONFIRMED = auto()
    """The fault is real."""

    # What else the readings may be.
    TRAFFIC = auto()
    """They are real, though unusual."""
    UNINFORMATIVE = auto()
    """They say nothing of the traffic, as the speed of no vehicle does."""
    DERIVED = auto()
    """They are just the sum of other detectors', whose verdicts they share."""
    MAY_BE_TRAFFIC = auto()
    """There is a sign of a jam, a crowd or a diversion, though no clear one."""
    EXPLAINED = auto()
    """Another claim on the same cells explains them. Only the verdict adds this."""
    ODD_DAY = auto()
    """It began on a day that was out of the ordinary for the whole network."""
    HOLIDAY = auto()
    """It began around a public holiday, and has not outlasted it by a week."""
    NETWORK_WIDE = auto()
    """Nearly every detector has it."""

    # For a change of level: its form.
    FALL = auto()
    RISE = auto()
    ABRUPT = auto()
    LARGE = auto()
    SURGE = auto()
    """It is a rise to over double, in another shape than the detector's own, or at a detector that swings as much."""
    FAINT = auto()
    """Next to nothing is left."""
    OLD = auto()
    """It has outlasted the time for which a change with no witness is corrected."""
    STAYED = auto()
    """It lasted for as long as makes a new normal, or is a higher level with which the record begins."""

    # For a change of level: what its witnesses did.
    WITNESS_HELD = auto()
    """The other directions or lanes of its site stayed as they were, or else its own other two measures did."""
    WITNESS_MOVED = auto()
    """The other directions or lanes changed in step."""
    WAS_BALANCED = auto()
    """Before it, the detector agreed with that witness."""
    COMPANY = auto()
    """Its closest peers made a like step on the same day, or its site changed too, though not in step."""
    WITH_NETWORK = auto()
    """It came while the whole network changed by as much, as in a lockdown or a hard winter."""
    FELL_BACK = auto()
    """It is a fall to the level at which the detector once stood, and which it has not relapsed to before."""
    REPAIR = auto()
    """It brings the site back to balance, or the detector back up to an earlier level."""
    SEASON = auto()
    """The same weeks of another year had it too."""
    NO_COMPARISON = auto()
    """Too few other detectors are healthy, or too few days were normal, to show that the traffic did not change."""


@dataclass(frozen=True)
class Claim:
    """Some cells of one measure of one detector, and what a rule makes of them."""

    measure: int
    detector: int
    cells: Ints
    """Their places in the detector's window, in order: day × slots in a day + slot."""
    reason: Reason
    facts: Fact
    explains: frozenset[Reason] = frozenset()
    """The faults that these cells would otherwise seem to have."""
    since: date | None = None
    """For what lasts, its first day, which may lie before the window."""
    factor: float | None = None
    """For a change of level: the readings over what they would be without it. Dividing by it undoes the change."""
    repaired: Floats | None = None
    """For any other fault that can be undone: the true value of each cell, or NaN."""
    normal_from: date | None = None
    """For a change of level: the day from which the reference will take it for the detector's normal."""
    follows: tuple[int, int] | None = None
    """A measure and a detector. If given, each cell gets the verdict of that one's cell, in place of its own."""
    figures: Mapping[str, float | Floats] = field(default_factory=dict)
    """What it rests on, by name: one number, or one for each cell. `report/explanation/figures.py` words each."""
    limits: Mapping[str, float] = field(default_factory=dict)
    """For some of those figures, the threshold of proof."""
    rule: str = ""
    """The name of the module that made it."""

    def part(self, chosen: Mask) -> "Claim":
        """The same claim on some of its cells."""
        figures = {name: one[chosen] if isinstance(one, np.ndarray) else one for name, one in self.figures.items()}
        repaired = None if self.repaired is None else self.repaired[chosen]
        return replace(self, cells=self.cells[chosen], repaired=repaired, figures=figures)
