"""Each cell's nearest readings in time, across gaps and across midnight."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask

# Chosen by judgement.
FAR = 1000.0  # slots to a reading that does not exist
AUTOCORRELATION = 0.8  # of departures from the usual, one slot apart
LONGEST_LAG = 60  # slots: by then no correlation is left, and a longer lag would only underflow
OVERNIGHT_JUMP = (
    2.5  # times the usual step between slots: a larger one across midnight shows that the night is left out
)


@dataclass(frozen=True)
class Side:
    """The nearest reading on one side of each cell, the cell itself left out."""

    index: Ints
    lag: Floats
    """Slots to it."""

    def of(self, tensor: Floats) -> Floats:
        return tensor.take(self.index)


@dataclass(frozen=True)
class Adjacent:
    before: Side
    after: Side

    @classmethod
    def among(cls, known: Mask, clock: Floats) -> "Adjacent":
        return cls(nearest(known, clock, -1), nearest(known, clock, 1))

    def weights(self) -> tuple[Floats, Floats]:
        """The weights of the two readings in a first-order autoregression's estimate of the departure between them."""
        left, right = (
            np.exp(np.float32(np.log(AUTOCORRELATION)) * np.minimum(s.lag, LONGEST_LAG))
            for s in (self.before, self.after)
        )
        both = 1 - (left * right) ** 2
        return left * (1 - right**2) / both, right * (1 - left**2) / both


def nearest(known: Mask, clock: Floats, direction: int) -> Side:
    """The nearest `known` cell before (-1) or after (1) each cell. Where there is none, the cell itself, far away."""
    series = known.reshape(len(known), -1)[:, ::-direction]
    steps = np.arange(series.shape[1], dtype=np.int32)
    last = np.full(series.shape, -1, dtype=np.int32)
    np.maximum.accumulate(np.where(series, steps, -1)[:, :-1], axis=1, out=last[:, 1:])
    none = last < 0
    last = np.where(none, steps, last)
    if direction > 0:
        last, none = steps[-1] - last[:, ::-1], none[:, ::-1]
    lag = np.where(none, np.float32(FAR), np.abs(clock.take(last) - clock))
    last += np.arange(len(series), dtype=np.int32)[:, None] * len(steps)
    return Side(last.reshape(known.shape), lag.reshape(known.shape))


def cell_times(values: Floats) -> Floats:
    """The time of each of a detector's cells, in slots. If the slots cover only the daytime, a night lies between."""
    _, days, slots = values.shape
    across = np.abs(values[:, 1:, 0] - values[:, :-1, -1])
    within = np.abs(np.diff(values, axis=2))
    across, within = across[~np.isnan(across)], within[~np.isnan(within)]
    night = slots if across.size and within.size and across.mean() > OVERNIGHT_JUMP * within.mean() else 0
    return np.asarray(np.arange(days)[:, None] * (slots + night) + np.arange(slots), dtype=np.float32).ravel()
