"""What comes out of a recovery. Every array is (detector, day, slot of day)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.reasons import REASON_NAMES
from pfnc_tasks.recovery.reference.comparison import Comparison
from pfnc_tasks.recovery.types import GapKind, HeldOut
from pfnc_tasks.recovery.verdict.decide import Verdict


@dataclass(frozen=True)
class Recovery:
    """A recovered measure. A detector without one good reading is NaN: there is no basis for an estimate."""

    values: Floats
    """Good readings unchanged, the rest estimated."""
    faulty: Mask
    """Observed readings that were replaced."""
    lower: Floats
    """With `upper`, the 90% interval of each estimate. At a good reading, both are the reading."""
    upper: Floats
    expected: Floats
    """The model's value for each cell, good readings included."""
    score: Floats
    """How far a reading is from the detector's own at that time on other days, scaled as a z-score. Zero in a gap."""
    iterations: int
    converged: bool
    codes: Ints
    """Internal: a `Reason` for each cell. A speed that is absent where no vehicle passed has none: it is no gap."""
    held_out: Mapping[GapKind, HeldOut]
    """Internal: the error by kind of gap, for the report."""
    verdict: Verdict
    """Internal: why each reading got its verdict. `verdict/episodes.py` reads each day's lasting faults from it."""
    comparisons: Sequence[Comparison] = ()
    """Internal: by detector, what it was compared with. Empty without dates."""

    @property
    def reason(self) -> NDArray[np.object_]:
        """Each cell's reason as the output table words it, or None for an ordinary reading."""
        return np.array(REASON_NAMES, dtype=object)[self.codes]
