"""Tell faults from traffic. `rules/` has a module for each rule, and `evidence/` the statistics that they share."""

from pfnc_tasks.recovery.faults.findings import Findings, find_faults

__all__ = ["Findings", "find_faults"]
