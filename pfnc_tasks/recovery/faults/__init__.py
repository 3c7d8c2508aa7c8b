"""Tell faults from traffic."""

from pfnc_tasks.recovery.faults.findings import Findings, find_faults

__all__ = ["Findings", "find_faults"]
