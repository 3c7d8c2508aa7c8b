"""Names for the array types that pass between stages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Records = NDArray[Any]
"""An array with named fields."""
Names = NDArray[np.object_]
"""Text. Prefect walks every item of a list that a task is given, but leaves an array alone."""
