"""Estimate every gap, and say how sure each estimate is."""

from pfnc_tasks.recovery.completion.complete import Completion, complete
from pfnc_tasks.recovery.completion.gaps import gap_kinds, readings_to_hide

__all__ = ["Completion", "complete", "gap_kinds", "readings_to_hide"]
