"""The real tensors, and the part of each that the experiments use."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.errors import ConfigError


@dataclass(frozen=True)
class Tensor:
    name: str
    title: str
    kind: Kind
    first_detectors: int | None = None
    last_days: int | None = None

    def load(self, folder: Path) -> Floats:
        """The truth, as (detector, day, slot). Zeros for a third of a day are a dead detector, and so a gap."""
        path = folder / f"{self.name}.npz"
        if not path.is_file():
            raise ConfigError(f"There is no {path}. Name the folder that holds the tensors with --tensors.")
        with np.load(path) as file:
            values = file["values"].astype(np.float64)
        run = np.ones((1, values.shape[2] // 3), dtype=bool)
        dead = ndimage.binary_opening(values.reshape(len(values), -1) == 0, run)
        values[dead.reshape(values.shape)] = np.nan
        return np.ascontiguousarray(values[: self.first_detectors, -(self.last_days or 0) :])


# The two five-minute sets are cut down, since BTMF's cost grows with the number of time steps.
TENSORS = (
    Tensor("birmingham_parking", "Birmingham parking", "level"),
    Tensor("guangzhou_speed", "Guangzhou speed", "speed"),
    Tensor("pemsd7_speed", "PeMSD7 speed", "speed", first_detectors=60, last_days=14),
    Tensor("seattle_speed", "Seattle speed", "speed"),
    Tensor("hangzhou_flow", "Hangzhou metro flow", "count"),
    Tensor("orange_flow", "Orange County flow", "count", last_days=14),
    Tensor("portland_flow", "Portland flow", "count"),
)
