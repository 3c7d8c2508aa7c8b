"""One measure while it is being judged."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.arrays import Floats, Ints, Mask
from pfnc_tasks.kinds import Kind
from pfnc_tasks.recovery.types import Measure, Reason


@dataclass(frozen=True)
class Case:
    """The arrays are filled in as the rules are applied. A cell keeps the first reason that it is given."""

    measure: Measure
    codes: Ints
    aside: Mask
    """Readings that are kept but say nothing of the traffic, such as the speed of no vehicle."""

    @classmethod
    def of(cls, measure: Measure) -> "Case":
        values = measure.values
        codes = np.zeros(values.shape, dtype=np.int8)
        codes[np.isnan(values)] = Reason.GAP
        codes[np.isinf(values)] = Reason.OUT_OF_RANGE
        case = cls(measure, codes, np.zeros(values.shape, dtype=bool))
        outside = (values < measure.bounds.low) | (values > measure.bounds.high)
        case.blame(outside, Reason.OUT_OF_RANGE)
        case.set_aside(outside)  # what is left of them is trusted
        return case

    @property
    def kind(self) -> Kind:
        return self.measure.kind

    @property
    def unjudged(self) -> Mask:
        return np.asarray((self.codes == Reason.NONE) & ~self.aside)

    def readings(self) -> Floats:
        """The unjudged readings, and NaN elsewhere."""
        return np.where(self.unjudged, self.measure.values, np.nan)

    def believed(self) -> Floats:
        """The same, with the events."""
        return np.where(self.unjudged | (self.codes == Reason.EVENT), self.measure.values, np.nan)

    def blame(self, cells: Mask, fault: Reason) -> None:
        trusted = self.measure.trusted
        self.codes[cells & self.unjudged & (True if trusted is None else ~trusted)] = fault

    def believe(self, cells: Mask) -> None:
        self.codes[cells & self.unjudged] = Reason.EVENT

    def set_aside(self, cells: Mask) -> None:
        self.aside[cells & self.unjudged] = True
