"""TC-PFNC and RTC-PFNC (He et al., 2022): low-rank tensor completion with a logarithmic rank surrogate."""

from pfnc_tasks.solver.algorithms import ConvergenceWarning, RobustSolution, Solution, rtc_pfnc, tc_pfnc
from pfnc_tasks.solver.inputs import checked_tensor

__all__ = ["ConvergenceWarning", "RobustSolution", "Solution", "checked_tensor", "rtc_pfnc", "tc_pfnc"]
