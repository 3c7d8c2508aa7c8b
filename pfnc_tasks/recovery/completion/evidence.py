"""What is known about a set of cells, and how their estimates fared where the truth is known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Evidence:
    """One row for each cell."""

    estimates: Floats
    """Columns: PFNC, smooth PFNC, bands, similar days, those joined to the day's readings, interpolation."""
    distance: Floats
    """To the readings on either side, in slots: their harmonic mean."""
    spreads: Floats
    """Columns: the detector's roughness at this time of day, and just now; its distance from similar days at this time
    of day, and just now; the slope; the height above the lowest reading; the distance from the detector's high level.
    """

    def __getitem__(self, rows: Mask | Ints) -> "Evidence":
        return Evidence(self.estimates[rows], self.distance[rows], self.spreads[rows])

    def disagreement(self) -> Floats:
        """Among the three models."""
        first, second, third = self.estimates[:, :3].T
        return np.asarray((np.abs(first - second) + np.abs(second - third) + np.abs(third - first)) / 6)


@dataclass(frozen=True)
class Trial:
    """Good readings that were hidden."""

    evidence: Evidence
    truth: Floats
    gaps: int
    """How many separate gaps they made."""

    @property
    def redundancy(self) -> float:
        """How many cells it takes to learn as much as from one alone. Those of a gap err together, but not wholly."""
        return float(np.sqrt(len(self.truth) / self.gaps))


def pooled(trials: Sequence[Trial], most: int) -> Trial:
    """The trials as one, thinned evenly to `most` cells at most."""
    truth = np.concatenate([trial.truth for trial in trials])
    evidence = Evidence(
        np.concatenate([trial.evidence.estimates for trial in trials]),
        np.concatenate([trial.evidence.distance for trial in trials]),
        np.concatenate([trial.evidence.spreads for trial in trials]),
    )
    kept = np.diff(np.arange(len(truth) + 1) * most // max(len(truth), 1)) > 0
    return Trial(evidence[kept], truth[kept], min(sum(trial.gaps for trial in trials), int(kept.sum())))
