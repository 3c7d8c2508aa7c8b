"""A reading that the measure cannot take.

Claimed if x < min, x > max, or x is infinite.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.rules.claiming import by_detector
from pfnc_tasks.recovery.verdict.claims import Claim, Fact


def find(evidence: Evidence) -> Iterator[Claim]:
    values, bounds = evidence.measure.values, evidence.measure.bounds
    for outside, bound in ((values < bounds.low, bounds.low), (values > bounds.high, bounds.high)):
        for claim in by_detector(evidence, outside, Reason.OUT_OF_RANGE, Fact.IMPOSSIBLE):
            yield replace(claim, figures={"bound": bound})
    yield from by_detector(evidence, np.isinf(values), Reason.OUT_OF_RANGE, Fact.IMPOSSIBLE)
