"""The whole method: find the faults, hide them, and complete what is left."""

from pfnc_tasks.recovery.recover import recover, recover_together
from pfnc_tasks.recovery.result import Recovery
from pfnc_tasks.recovery.types import Measure

__all__ = ["Measure", "Recovery", "recover", "recover_together"]
