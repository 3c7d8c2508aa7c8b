"""The kinds of gap, and copies of them in which to hide good readings."""

from collections.abc import Sequence

import numpy as np

from pfnc_tasks.arrays import Mask
from pfnc_tasks.recovery.types import GapKind


def gap_kinds(missing: Mask) -> dict[GapKind, Mask]:
    """Split the gaps by what is left to estimate them from."""
    network = missing & missing.all(axis=0)
    day = missing & missing.all(axis=2, keepdims=True) & ~network
    return {"short": missing & ~day & ~network, "day": day, "network": network}


def readings_to_hide(missing: Mask, *, days: Sequence[int] | None = None, seed: int = 0) -> dict[GapKind, Mask]:
    """Good readings to hide, for each kind of gap."""
    rng = np.random.default_rng(seed)
    free = ~missing
    if days is not None:
        free[:, np.setdiff1d(np.arange(missing.shape[1]), days)] = False
    day = free & (rng.random((*missing.shape[:2], 1)) < 0.05)
    network = free & ~day & (rng.random(missing.shape[1:]) < 0.03)
    return {"short": free & ~day & ~network & (rng.random(missing.shape) < 0.03), "day": day, "network": network}
