"""What the rest of the window says that a detector should have read.

RTC-PFNC's low-rank part bends towards a fault that lasts for hours. So each detector-day is estimated once more, from
the tensor that RTC-PFNC has filled and cleaned, but with that detector-day left out.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.recovery.reference.peers import Peers
from pfnc_tasks.recovery.reference.usual import from_other_days
from pfnc_tasks.recovery.stats.scale import medians
from pfnc_tasks.recovery.stats.windows import last_days

# Chosen by judgement.
FEWEST_DETECTORS = 4  # to tell that a day is unusual for the network
LARGEST_DISTURBANCE = 0.7  # a doubling
LARGEST_DEPARTURE = 0.3  # in square roots of the detector's high reading


@dataclass(frozen=True)
class Baseline:
    usual: Floats
    """From the detector's other days."""
    expected: Floats
    """From its other days, and from how its peers depart from theirs."""
    peers: Peers
    departures: Floats
    """From the usual, as a difference of square roots. It and `known` have every day of the window."""
    known: Mask

    @classmethod
    def of(cls, cleaned: Floats, known: Mask, days: int) -> "Baseline":
        """For the last `days`. `cleaned` is in each detector's high readings, and estimated where not `known`."""
        roots = np.copysign(np.sqrt(np.abs(cleaned)), cleaned)  # counts are then about as noisy by night as by day
        usual = from_other_days(roots)
        departures = np.clip(roots - usual, -LARGEST_DEPARTURE, LARGEST_DEPARTURE)
        peers = Peers.of(departures * known)
        usual = last_days(usual, days)
        expected = usual + peers.predict(last_days(departures, days))
        return cls(usual * np.abs(usual), expected * np.abs(expected), peers, departures, known)

    @cached_property
    def shared(self) -> Floats:
        """The mean of the peers' departures."""
        return self.peers.average(last_days(self.departures, self.usual.shape[1]))

    @cached_property
    def disturbance(self) -> Floats:
        """By day: the logarithm of how much further than on other days most detectors depart, as on a holiday."""
        return _disturbance(self.departures, self.known)[-self.usual.shape[1] :]


def _disturbance(departures: Floats, known: Mask) -> Floats:
    counts = known.sum(axis=2)
    sizes = np.log((np.abs(departures) * known).sum(axis=2) / np.where(counts > 0, counts, np.nan) + 1e-3)
    disturbance = medians((sizes - medians(sizes)[:, 0]).T).ravel()
    return np.asarray(np.clip(disturbance, 0, LARGEST_DISTURBANCE) * ((counts > 0).sum(axis=0) >= FEWEST_DETECTORS))
