"""Estimate every gap, and say how sure each estimate is."""

from pfnc_tasks.recovery.completion.complete import Completion, complete
from pfnc_tasks.recovery.completion.gaps import gap_kinds, readings_to_hide
from pfnc_tasks.recovery.completion.measures import complete_together

__all__ = ["Completion", "complete", "complete_together", "gap_kinds", "readings_to_hide"]
