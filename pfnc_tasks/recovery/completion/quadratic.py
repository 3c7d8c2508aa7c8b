"""Choose the gaps of a tensor so as to minimise a quadratic form."""

from collections.abc import Callable

import numpy as np

from pfnc_tasks.core.arrays import Floats

Operator = Callable[[Floats], Floats]
SOLVED = 1e-8
"""The share of the first squared residual below which float32 has only rounding left to fit."""


def minimise(
    precision: Operator, start: Floats, gaps: Floats, steps: int, *, pull: Floats | float = 0, guide: Operator = np.copy
) -> Floats:
    """Conjugate gradients on xᵀQx/2 − pullᵀx, moving only the cells where `gaps` is 1. `guide` preconditions."""
    solution = start.copy()
    residual = (pull - precision(solution)) * gaps
    direction = guide(residual)
    size = float(np.vdot(residual, direction))
    enough = max(SOLVED * size, 1e-20)
    for _ in range(steps):
        if size <= enough:
            break
        change = precision(direction)
        change *= gaps
        length = size / float(np.vdot(direction, change))
        solution += length * direction
        change *= length
        residual -= change
        guided = guide(residual)
        previous, size = size, float(np.vdot(residual, guided))
        direction *= size / previous
        direction += guided
    return solution
