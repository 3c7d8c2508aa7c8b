"""Predict each detector's departure from its profile by those of the others, which are its donors."""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Mask

# Chosen on the hourly counts of Münster, by the error in hidden days.
CLIP = 4.0  # standard deviations: a larger residual counts as this much in a correlation
RIDGE = 0.1
RIDGE_PER_DETECTOR = 2.0  # more, in proportion to detectors / hours, against overfitting
WEAK = 0.15  # the correlation that is halved, as it is mostly chance


@dataclass(frozen=True)
class Donors:
    """A Gaussian model of the detectors' standardised residuals in one hour."""

    precision: Floats
    """By (detector, detector): the inverse of their shrunken correlations."""

    @classmethod
    def of(cls, residuals: Floats, good: Mask, weights: Floats) -> "Donors":
        """Fit the `good` residuals, with a weight for each day."""
        root = np.sqrt(weights)[:, None].astype(residuals.dtype)
        rows = (np.where(good, residuals.clip(-CLIP, CLIP), 0) * root).reshape(len(good), -1)
        present = (good * root).reshape(len(good), -1)
        # Each pair is scaled by its own variances over the hours in which both reported.
        variances = (rows**2 @ good.reshape(len(good), -1).T.astype(rows.dtype)).astype(np.float64)
        correlation = (rows @ rows.T) / (np.sqrt(variances * variances.T) + 1e-9)
        shared = present @ present.T
        correlation *= shared / (shared + good.shape[2])
        correlation *= np.abs(correlation) / (np.abs(correlation) + WEAK) * (1 + WEAK)
        np.fill_diagonal(correlation, 1)
        values, vectors = np.linalg.eigh(correlation)
        ridge = RIDGE + RIDGE_PER_DETECTOR * len(good) / max(float(np.median(np.diag(shared))), 1)
        return cls((vectors / (np.maximum(values, 0) + ridge)) @ vectors.T)

    def predict(self, residuals: Floats, giving: Mask) -> Floats:
        """Each detector's residuals from those of the others that are `giving`, by (detector, day), on that day."""
        precision = self.precision.astype(residuals.dtype)
        predicted = np.zeros_like(residuals)
        for day in np.flatnonzero(giving.any(axis=0)):
            out = ~giving[:, day]
            filled, diagonal = np.where(out[:, None], 0, residuals[:, day]), np.diag(precision)
            if out.any():
                slopes = np.linalg.solve(precision[np.ix_(out, out)], precision[out])
                filled[out] = -slopes @ filled
                diagonal = np.where(out, 1, diagonal - np.sum(precision[out] * slopes, axis=0))
            # At a donor this leaves its own residual out. At any other, the product is zero.
            predicted[:, day] = filled - (precision @ filled) / diagonal[:, None]
        return predicted
