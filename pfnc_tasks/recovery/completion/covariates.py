"""What is known beside one measure's own readings."""

from dataclasses import dataclass, replace

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask


@dataclass(frozen=True)
class Covariates:
    other_measures: tuple[Floats, ...] = ()
    """On the same grid, with a first guess in their gaps. A gap is estimated from them at other detectors only."""
    wanted: int | None = None
    """As in `Axes`."""

    def part(self, kept: Mask, axis: int) -> "Covariates":
        """Of some detectors, days or slots."""
        if kept.all():
            return self
        return replace(self, other_measures=tuple(np.compress(kept, one, axis) for one in self.other_measures))
