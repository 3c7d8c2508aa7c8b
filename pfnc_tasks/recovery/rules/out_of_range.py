"""A reading that the measure cannot take.

Claimed if x < min, x > max, or x is infinite.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.rules.claiming import by_detector
from pfnc_tasks.recovery.verdict.claims import Claim, Fact


def find(evidence: Evidence) -> Iterator[Claim]:
    values, bounds = evidence.measure.values, evidence.measure.bounds
    outside = (values < bounds.low) | (values > bounds.high) | np.isinf(values)
    yield from by_detector(evidence, outside, Reason.OUT_OF_RANGE, Fact.IMPOSSIBLE)
