"""Each detector's peers: the few whose departures from the usual correlate best with its own."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints

# Chosen by judgement.
PEERS = 8
CLOSEST, LEAST_CORRELATION = 3, 0.3
RIDGE = 0.05  # added to the diagonal of the correlation matrix
RIDGE_READINGS = 20.0  # adds 20 / readings more, since a short window's correlations are mostly chance


def correlations(departures: Floats) -> tuple[Floats, Floats]:
    """By (detector, detector), and the norm of each one's departures. They are zero in gaps, and have no wild value."""
    series = departures.reshape(len(departures), -1)
    products = series @ series.T
    size = np.sqrt(np.diag(products)) + 1e-9
    return products / size / size[:, None], size


@dataclass(frozen=True)
class Peers:
    index: Ints
    """(detector, rank), the most alike first."""
    correlation: Floats
    """The correlation with each, or zero if that is negative."""
    weights: Floats
    """(detector, detector): the ridge regression of each detector on its peers."""

    @classmethod
    def of(cls, departures: Floats) -> "Peers":
        """`departures` are as for `correlations`."""
        correlation, size = (one.astype(np.float64) for one in correlations(departures))
        own = np.arange(len(size))[:, None]
        count = min(PEERS, len(size) - 1)
        index = np.argsort(np.where(own == own.T, np.inf, -correlation), axis=1, kind="stable")[:, :count]
        among = correlation[index[:, :, None], index[:, None, :]]
        among += (RIDGE + RIDGE_READINGS / departures[0].size) * np.eye(count)
        slopes = np.linalg.solve(among, correlation[own, index][..., None])[..., 0]
        weights = np.zeros(correlation.shape, dtype=np.float32)
        weights[own, index] = slopes * size[own] / size[index]
        return cls(index, np.maximum(correlation[own, index], 0), weights)

    def closest(self, detector: int) -> Ints:
        """The few that plainly follow it."""
        return np.asarray(self.index[detector][self.correlation[detector] > LEAST_CORRELATION][:CLOSEST])

    def predict(self, departures: Floats) -> Floats:
        """Each detector's departure, as far as its peers' tell."""
        return _mixed(self.weights, departures)

    @property
    def shares(self) -> Floats:
        """(detector, rank): weights for a mean over the peers, of which the most alike count most."""
        squares = self.correlation**2
        return np.asarray(squares / (squares.sum(axis=1, keepdims=True) + 1e-12))

    def average(self, amounts: Floats) -> Floats:
        shares = np.zeros_like(self.weights)
        np.put_along_axis(shares, self.index, self.shares, axis=1)
        return _mixed(shares, amounts)


def _mixed(weights: Floats, tensor: Floats) -> Floats:
    return (weights @ tensor.reshape(len(tensor), -1).astype(np.float32, copy=False)).reshape(tensor.shape)
