"""The output's `status` and `reason`. The report, the charts and the manual's table all follow these definitions."""

from enum import IntEnum
from typing import Self


class Status(IntEnum):
    """Where a cell's `value` comes from. The output's `status` is the name in lower case."""

    OBSERVED = 0
    IMPUTED = 1
    CORRECTED = 2
    MISSING = 3


class Reason(IntEnum):
    """Why a cell is not an ordinary reading. The output's `reason` is the name in lower case.

    The numbers are never stored. They rise with severity, and everything after `GAP` is a fault.
    """

    colour: str
    meaning: str

    def __new__(cls, colour: str, meaning: str) -> Self:
        number = len(cls.__members__)
        member = int.__new__(cls, number)
        member._value_, member.colour, member.meaning = number, colour, meaning
        return member

    NONE = "#dfe5ec", "An ordinary reading."
    EVENT = "#1b9e77", "An unusual reading that is real traffic."
    MANUAL = "#8c6d46", "Excluded by an override."
    UNMEASURED = "#9ecae1", "A place that never reported, estimated from its neighbours along the road."
    GAP = "#4c9be0", "No reading, or a count of only part of the slot."
    RESCALED = "#6b6ecf", "Every detector is off by the same factor, as after a change of unit or a load cut short."
    DRIFT = "#f4a582", "A multiple of the truth that has crept away from one over weeks."
    GAIN = "#e8601c", "A steady multiple of the truth, as from a lost lane or a double count."
    CAPPED = "#b5a642", "Readings that stop at a ceiling, although more was expected."
    CLOCK = "#17becf", "The right readings at the wrong time of day."
    SWAPPED = "#2b5d9b", "Another detector's readings."
    RESENT = "#7f7f7f", "An earlier day's readings, sent again."
    CHATTER = "#a50f15", "Extra counts at random, as from a loop that triggers by itself."
    FLICKER = "#fb6a4a", "Readings that drop out at random, as from a loose contact."
    SPIKE = "#d1342f", "One wild reading."
    INCONSISTENT = "#e377c2", "Measures that contradict each other."
    FROZEN = "#c98a00", "The same value, but for the last digit."
    STUCK = "#e69f00", "The same value, again and again."
    BLIND = "#c2a5cf", "Next to nothing at the same hours of every day, while its neighbours carry traffic."
    NEARLY_DEAD = "#a569bd", "A small fraction of the traffic, for a day or more."
    ZEROS = "#8e44ad", "A dead detector."
    OUT_OF_RANGE = "#111111", "Beyond the measure's `min` or `max`, or infinite."


REASON_NAMES = tuple(reason.name.lower() if reason else None for reason in Reason)
FAULTS = tuple(reason for reason in Reason if reason > Reason.GAP)
