"""One measure while it is being judged."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.types import Measure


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

    @property
    def believed(self) -> Mask:
        """The readings that are taken to show the traffic, events included."""
        return np.asarray(self.unjudged | (self.codes == Reason.EVENT))

    def blame(self, cells: Mask, fault: Reason) -> None:
        self.overrule(cells & self.unjudged, fault)

    def overrule(self, cells: Mask, fault: Reason) -> None:
        """Whatever was thought of them before. Only the operator's trust stands."""
        trusted = self.measure.trusted
        self.codes[cells if trusted is None else cells & ~trusted] = fault

    def believe(self, cells: Mask) -> None:
        self.codes[cells & self.unjudged] = Reason.EVENT

    def set_aside(self, cells: Mask) -> None:
        self.aside[cells & self.unjudged] = True
