"""Places that never reported: ordinary kriging along the road, where leave-one-out shows that it works."""

from itertools import product

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.recovery.completion.complete import Completion, revise
from pfnc_tasks.recovery.completion.intervals import Intervals
from pfnc_tasks.recovery.types import Measure

# The grid that leave-one-out chooses from.
RANGES = (1.0, 2.0, 4.0, 8.0, 16.0)
"""Of the exponential covariance, in typical spacings of detectors."""
NUGGETS = (0.02, 0.15, 0.4, 1.0, 3.0)
"""The variance that is a detector's own, beside 1 for the exponential part."""
ROUTE_VARIANCES = (0.0, 0.3, 10.0)
"""The variance that a whole road and direction shares."""
# Chosen by judgement.
BEST = 5
"""So many of the best covariances are averaged, which is steadier than one."""
FEWEST_DONORS = 3
"""Reporting detectors that share a route with another. Fewer cannot show skill."""
LEAST_SKILL = 0.1
"""The share of the readings' variance that leave-one-out must explain."""
WITNESSES, LARGEST_ERROR = 5, 0.3
"""At the nearest few detectors of its route, the mean leave-one-out error must be under this share of the mean
reading. PeMSD7's speeds stay under 0.22. Counts have more than the limit where ramps are listed with their mainline."""
REACH = 2.0
"""A place is not estimated beyond this many times the longest distance that leave-one-out has tested."""
PRIOR_POWERS = (0.8, 0.4, 0.2, 0.1)
"""Of the predictors of an error's size: the kriging error, the donors' spread, the distance of the estimate from the
90th percentile, and the estimate."""
MOST_SAMPLES = 60_000


def never_reported(measure: Measure) -> Mask:
    """The detectors with no reading, good or bad, in the window or outside it."""
    tensors = [measure.values, *(one.hourly for one in (measure.history, measure.later) if one is not None)]
    return np.asarray(np.all([np.isnan(tensor).all(axis=(1, 2)) for tensor in tensors], axis=0))


def estimate_unmeasured(measure: Measure, completion: Completion, offsets: Floats, silent: Mask) -> None:
    """Fill the `silent` detectors of `completion` in place, where there is a basis. See `road.offsets`."""
    observed = np.isfinite(measure.values)
    distances = np.where(np.isnan(offsets), np.inf, np.abs(offsets))
    donors = np.flatnonzero(observed.any(axis=(1, 2)) & (np.diag(distances) == 0))
    among = distances[np.ix_(donors, donors)]
    nearest = (among + np.diag(np.full(len(donors), np.inf))).min(axis=1, initial=np.inf)
    tested = np.isfinite(nearest)
    if tested.sum() < FEWEST_DONORS:
        return
    places = np.flatnonzero(silent & (distances[:, donors].min(axis=1) <= REACH * max(nearest[tested].max(), 1)))
    if not places.size:
        return
    unit = np.abs(completion.values[donors]).max() or 1.0
    filled, seen = completion.values[donors] / unit, observed[donors].reshape(len(donors), -1)
    away = distances[np.ix_(places, donors)]
    estimates, predictors = _kriged(filled, among, away, np.asarray(observed.any(axis=(0, 2))), tested)
    truth = filled.reshape(seen.shape)
    errors, scored = truth - estimates[: len(donors)], seen & tested[:, None]
    if np.mean(errors[scored] ** 2) > (1 - LEAST_SKILL) * truth[scored].var():
        return
    sample = np.random.default_rng(0).permutation(np.flatnonzero(scored))[:MOST_SAMPLES]
    at_sample = np.column_stack([one.take(sample) for one in predictors])
    intervals = Intervals(errors.take(sample), at_sample, PRIOR_POWERS, gaps=int(tested.sum()))
    error, level = (np.abs(one).mean(axis=1, where=seen) for one in (errors, truth))
    for row, (place, apart) in enumerate(zip(places, away, strict=True), start=len(donors)):
        witnesses = np.argsort(apart, kind="stable")[: min(WITNESSES, np.isfinite(apart).sum())]
        if error[witnesses].sum() <= LARGEST_ERROR * level[witnesses].sum():
            sides = intervals(np.column_stack([one[row] for one in predictors]), estimates[row])
            cells = place * seen.shape[1] + np.arange(seen.shape[1])
            revise(completion, measure.bounds, cells, unit * np.array([estimates[row], *sides]))


def _kriged(filled: Floats, among: Floats, away: Floats, days: Mask, tested: Mask) -> tuple[Floats, list[Floats]]:
    """By (place, time): each donor from the others and then each new place; and the predictors of their errors.

    A detector's level is largely its own, whereas a jam reaches its neighbours. So the level, the daily profile and the
    departures from it are each kriged with their own covariance.
    """
    level = filled[:, days].mean(axis=(1, 2), keepdims=True)
    profile = filled[:, days].mean(axis=1, keepdims=True)
    estimates = np.zeros((len(among) + len(away), *filled.shape[1:]))
    for part in (level, profile - level, filled - profile):
        series = (part[:, days] if part.shape == filled.shape else part).reshape(len(part), -1)
        weights, deviations = _best_weights(series - series.mean(axis=0), among, away, tested)
        estimates += np.tensordot(weights, part, 1)
    shares = np.abs(weights) / np.abs(weights).sum(axis=1, keepdims=True)
    variance = np.tensordot(shares, filled**2, 1) - np.tensordot(shares, filled, 1) ** 2
    spread = np.sqrt(ndimage.uniform_filter1d(variance, 1 + 2 * (filled.shape[2] // 48)).clip(0))
    from_top = np.abs(np.quantile(estimates, 0.9, axis=(1, 2), keepdims=True) - estimates)
    predictors = [np.broadcast_to(deviations[:, None, None], estimates.shape), spread, from_top, np.abs(estimates)]
    return estimates.reshape(len(estimates), -1), [one.reshape(len(one), -1).astype(np.float32) for one in predictors]


def _best_weights(series: Floats, among: Floats, away: Floats, tested: Mask) -> tuple[Floats, Floats]:
    """The mean of `_weights` over the few covariances with the least leave-one-out error."""
    gram, donors = series @ series.T, len(among)

    def error(covariance: tuple[float, float, float]) -> float:
        residual = (np.eye(donors) - _weights(among, away[:0], *covariance)[0])[tested]
        return float(np.sum(residual @ gram * residual))

    best = sorted(product(RANGES, NUGGETS, ROUTE_VARIANCES), key=error)[:BEST]
    weights, deviations = zip(*(_weights(among, away, *covariance) for covariance in best), strict=True)
    return np.mean(weights, axis=0), np.mean(deviations, axis=0)


def _weights(among: Floats, away: Floats, reach: float, nugget: float, route: float) -> tuple[Floats, Floats]:
    """The donors' weights and the standard error: for each donor left out (Dubrule, 1983), then for each new place."""

    def covariance(distances: Floats) -> Floats:
        return np.asarray(np.exp(-distances / reach) + route * np.isfinite(distances))

    donors = len(among)
    system = np.pad(covariance(among) + nugget * np.eye(donors), (0, 1), constant_values=1)
    system[-1, -1] = 0
    inverse = np.linalg.inv(system)
    precision = np.diag(inverse)[:donors]
    sides = np.column_stack([covariance(away), np.ones(len(away))])
    solved = sides @ inverse
    weights = np.concatenate([np.eye(donors) - inverse[:donors, :donors] / precision[:, None], solved[:, :donors]])
    variances = np.concatenate([1 / precision, 1 + route + nugget - np.sum(solved * sides, axis=1)])
    return weights, np.sqrt(variances / np.median(variances[:donors]))
