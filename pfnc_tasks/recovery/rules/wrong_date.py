"""A detector whose date is wrong by whole days (reference/dates.py).

Where the offset is known exactly, and the true readings of a day are in the window under another date, they stand in.
"""

from collections.abc import Iterator

import numpy as np

from pfnc_tasks.core.days import HOURS
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.reference.dates import SHARE_LEFT
from pfnc_tasks.recovery.rules.claiming import date_of
from pfnc_tasks.recovery.verdict.claims import MISFITS, Claim, Fact


def find(evidence: Evidence) -> Iterator[Claim]:
    if not evidence.leads or (reference := evidence.reference) is None:
        return
    _, days, slots = evidence.readings.shape
    earlier = reference.span.year.start + reference.window.start
    for wrong in reference.years.wrong_dates:
        own = range(max(wrong.days.start - earlier, 0), min(wrong.days.stop - earlier, days))
        for day in own:
            stamped = day + wrong.offset
            for one in evidence.measures_led:
                yield Claim(
                    *(one.index, wrong.detector, day * slots + np.arange(slots), Reason.CLOCK, Fact.PROVEN, MISFITS),
                    since=date_of(evidence, wrong.days.start - earlier),
                    repaired=one.readings[wrong.detector, stamped] if wrong.exact and stamped in own else None,
                    figures={"hours": wrong.offset * HOURS, "share_left": wrong.share_left},
                    limits={"share_left": SHARE_LEFT},
                )
