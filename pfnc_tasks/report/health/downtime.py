"""For how long one detector was silent or faulty on one day, and why."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Mask
from pfnc_tasks.report.health.slots import Health
from pfnc_tasks.report.states import STATES, is_down


@dataclass(frozen=True)
class Downtime:
    detector: str
    share: float
    reasons: dict[str, float]
    """The seconds that each lasted on the day, longest first."""

    @property
    def main_reason(self) -> str:
        return next(iter(self.reasons))

    @property
    def seconds(self) -> float:
        return sum(self.reasons.values())


def downtime_of(health: Health, row: int) -> Downtime:
    reasons = _seconds_by_reason(health, row, is_down(health.states[row]) & health.live & health.due[row])
    return Downtime(health.detectors[row], float(health.down_share[row]), reasons)


def _seconds_by_reason(health: Health, row: int, slots: Mask) -> dict[str, float]:
    """In these slots of one detector, longest first."""
    seconds = np.bincount(health.states[row, slots], np.diff(health.day.edges)[slots] / 1000)
    return {
        STATES[state].name: float(seconds[state]) for state in np.argsort(-seconds, kind="stable") if seconds[state]
    }
