"""The kinds of measure, and the range that a reading of each can take."""

import math
from typing import Literal, NamedTuple, get_args

from pfnc_tasks.errors import DataError

Kind = Literal["count", "speed", "occupancy", "level"]
KINDS: tuple[Kind, ...] = get_args(Kind)


class Bounds(NamedTuple):
    low: float
    high: float


def bounds_of(kind: Kind, minimum: float | None = None, maximum: float | None = None) -> Bounds:
    """The given bounds, or the kind's own. Only occupancy has a ceiling that holds in any unit."""
    if kind not in KINDS:
        raise DataError(f"Unknown kind {kind!r}. Use one of: {', '.join(KINDS)}.")
    ceiling = 100.0 if kind == "occupancy" else math.inf
    bounds = Bounds(0.0 if minimum is None else minimum, ceiling if maximum is None else maximum)
    if not bounds.low < bounds.high:
        raise DataError(f"The minimum ({bounds.low:g}) must be below the maximum ({bounds.high:g}).")
    return bounds
