"""Check what a caller hands to the solver."""

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.errors import DataError


def checked_tensor(values: ArrayLike, *, keep_infinite: bool = False) -> Floats:
    """A float64 copy of `values`, with NaN in every gap.

    Masked cells and None are gaps. So is an infinity, unless the caller keeps it in order to report it as a fault.
    """
    tensor = _as_floats(values)
    if tensor.ndim != 3:
        raise DataError(
            f"The readings must have three dimensions (detector, day, slot of day), but their shape is {tensor.shape}. "
            "Reshape them, for example with values.reshape(detectors, days, slots)."
        )
    if tensor.size == 0:
        raise DataError(f"The readings are empty: their shape is {tensor.shape}. Give a detector, a day and a slot.")
    if not keep_infinite:
        tensor[np.isinf(tensor)] = np.nan
    return tensor


def _as_floats(values: ArrayLike) -> Floats:
    remedy = "Give an array of real numbers, with NaN for each gap."
    try:
        array: np.ndarray = np.ma.asarray(values)
        if array.dtype.kind in "biufO":
            return np.array(np.ma.filled(array.astype(np.float64), np.nan), np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise DataError(f"The readings are not an array of numbers ({error}). {remedy}") from error
    raise DataError(f"The readings have the type {array.dtype}. {remedy}")


def check_settings(max_iter: object, **positive: object) -> None:
    """Refuse settings that the algorithms have no meaning for. None leaves a setting to the solver."""
    if max_iter is not None and not (isinstance(max_iter, Integral) and int(max_iter) >= 1):
        raise DataError(f"max_iter is {max_iter!r}. Give a whole number of 1 or more, or leave it out.")
    for name, value in positive.items():
        if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise DataError(f"{name} is {value!r}. Give a finite number above zero, or leave it out.")
