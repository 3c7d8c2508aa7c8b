"""Estimate every gap, with a 90% prediction interval.

The "seven public sets" that constants here were fitted on are those of docs/comparison.md: speeds, flows and parking.
The "four public sets" are those with last-day gaps in docs/performance.md.
Numbers of 1e-3 or less that are added to a variance or a divisor only keep it above zero.
"""

from pfnc_tasks.recovery.completion.complete import Completion, complete
from pfnc_tasks.recovery.completion.gaps import count_gaps, gap_kinds, readings_to_hide
from pfnc_tasks.recovery.completion.measures import complete_together
from pfnc_tasks.recovery.completion.unmeasured import never_reported

__all__ = [
    "Completion",
    "complete",
    "complete_together",
    "count_gaps",
    "gap_kinds",
    "never_reported",
    "readings_to_hide",
]
