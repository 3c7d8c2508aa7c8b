"""Single readings that are far from their estimate, and more likely wrong than traffic.

A reading is a suspect if it is over 2.5 standard deviations, 11% of the high reading and six steps of resolution from
its estimate. That estimate comes from RTC-PFNC, the readings beside it and the detector's peers. A suspect is an
outlier if Σ weight · feature + log(the window's rate of outliers) > 0.
"""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.recovery.reference.baseline import Baseline
from pfnc_tasks.recovery.reference.fit import JAM_DIRECTION, LowRankFit
from pfnc_tasks.recovery.reference.peers import Peers
from pfnc_tasks.recovery.reference.usual import usual_range
from pfnc_tasks.recovery.stats.adjacent import Adjacent
from pfnc_tasks.recovery.stats.odds import Features, fault_rate, log_odds
from pfnc_tasks.recovery.stats.spread import (
    DEPARTURES,
    SMALL_DEPARTURES,
    by_detector,
    by_hour,
    by_level,
    by_size,
    fit_spread,
)
from pfnc_tasks.recovery.stats.windows import last_days, moving_sum

SMALLEST = 0.11  # of the detector's high reading: less is not worth replacing
SUSPECT = 2.5  # standard deviations
RAREST = 3e-3  # outliers per reading: with less, a lone outlier of half the range in a healthy feed is missed
FLOOR = 0.004  # the least standard deviation, for series that hardly move
FEWEST_STEPS = 6  # on a quiet ramp, a handful of vehicles at once is no outlier
LULL = 0.1  # of the high reading: beside less, a zero is no outlier
PASSES = 2
FIRST_SIGMAS, FIRST_PEAK = 3, 1.5  # the first guess: an anomaly of 3σ, two thirds of which its neighbours do not share
LARGEST_RESIDUAL = 0.3  # of the high reading, when the peers' residuals are regressed on
MOST_SHARED = 0.6  # of a departure, by any one peer
LAG_PRODUCTS = (1, 200)  # the range over which the product of the slots to the readings on either side is classed
NEARBY = (1, 2, 3, 0, 3, 2, 1)  # the weights of the readings around a cell
NEARBY_STEPS = (1, 1, 1, 1, 0, 0, 1, 1, 1)  # those of the steps around it, less the two that it takes part in
NETWORK_READINGS = 100  # the network's regression counts for this many of the detector's own readings

# Log odds for each unit of a feature, fitted by tests/recovery/fit_weights.py.
WEIGHTS = {
    "base": -0.12,
    "z_score": 2.16,  # log of the distance from the estimate, in standard deviations
    "size": 0.24,  # log of that distance, in the detector's high readings
    "peak": 1.32,  # the share of it by which the reading stands out from both neighbours
    "beyond_usual": 0.4,  # beyond what the detector reads at that time of day
    "record": 0.92,  # beyond what the detector reads at any time
    "zero": 2.64,  # exactly zero
    "level": 0.97,  # how busy the detector is
    "shared": -6.48,  # how much of the departure its peers share
    "like_a_jam": -1.55,  # a fall in speed, or a rise in occupancy
}


@dataclass(frozen=True)
class Suspects:
    cell: Ints
    """Flat index, in the days that are judged."""
    direction: Floats
    """1 above the estimate, -1 below."""
    features: Features


def find_outliers(fit: LowRankFit, days: int) -> tuple[Ints, Floats]:
    """1 at each outlier upwards, -1 at each downwards, and 0 elsewhere; and z-scores in the last `days`."""
    guesses = first_guesses(fit)
    suspects, sigmas = last_suspects(fit, guesses, days), np.full(guesses.shape, np.nan, dtype=np.float32)
    judged = _directions(fit.last(days), suspects)
    sigmas[:, -days:][np.unravel_index(suspects.cell, judged.shape)] = np.exp(suspects.features["z_score"])
    return np.concatenate([_borne_out(fit, guesses, judged), judged], axis=1), sigmas


def _borne_out(fit: LowRankFit, guesses: Ints, judged: Ints) -> Ints:
    """The guesses on the days before those that were `judged`, if they are as large as the guesses that held there.

    In each direction, the least size is the one that would have made the fewest mistakes on the judged days.
    """
    days = judged.shape[1]
    earlier, sizes = guesses[:, :-days].copy(), np.abs(fit.readings - fit.low_rank)
    for direction in (-1, 1):
        tried = guesses[:, -days:] == direction
        order = np.argsort(size := sizes[:, -days:][tried], kind="stable")
        saved = np.r_[0, np.cumsum(np.where(judged[tried][order] == direction, -1, 1))]  # by dropping the smallest
        least = np.r_[0, size[order]][saved.argmax()]
        earlier[(earlier == direction) & (sizes[:, :-days] <= least)] = 0
    return earlier


def last_suspects(fit: LowRankFit, guesses: Ints, days: int) -> Suspects:
    """In the last `days`. Each pass judges the readings by neighbours that the pass before has cleared."""
    suspected = guesses != 0
    suspects = _suspects(fit, suspected, days)
    for _ in range(PASSES - 1):
        suspected[:, -days:] = _directions(fit.last(days), suspects) != 0
        suspects = _suspects(fit, suspected, days)
    return suspects


def _directions(fit: LowRankFit, suspects: Suspects) -> Ints:
    exposure = fit.known.sum(axis=(1, 2), dtype=np.float64)
    evidence = log_odds(suspects.features, WEIGHTS)
    rate = fault_rate(evidence, suspects.cell // fit.known[0].size, exposure, RAREST)
    found = np.zeros(fit.known.shape, dtype=np.int8)
    found.ravel()[suspects.cell] = suspects.direction * (evidence + np.log(rate) > 0)
    return found


def first_guesses(fit: LowRankFit) -> Ints:
    """The directions of RTC-PFNC's large anomalies, unless a reading beside them has one too."""
    anomaly = fit.readings - fit.low_rank
    shape = anomaly.shape
    spread = fit_spread(anomaly, fit.known, [by_detector(shape), by_level(fit.low_rank)], FLOOR)
    beside = Adjacent.among(fit.known, fit.clock)
    alone = np.minimum(*(np.sign(anomaly) * (anomaly - side.of(anomaly)) for side in (beside.before, beside.after)))
    large = np.minimum(np.abs(anomaly), FIRST_PEAK * alone) > np.maximum(FIRST_SIGMAS * spread, SMALLEST)
    return np.asarray(np.sign(anomaly).astype(np.int8) * (fit.known & large))


def _suspects(fit: LowRankFit, suspected: Mask, days: int) -> Suspects:
    """The readings of the last `days` that are far from their estimate, with the features for and against each."""
    good, cleaned = fit.known & ~suspected, fit.cleaned(suspected)
    expected, (low, high) = Baseline.of(cleaned, good, days).expected, usual_range(cleaned)
    fit, good, cleaned = fit.last(days), last_days(good, days), last_days(cleaned, days)
    shape = good.shape
    beside = Adjacent.among(good, fit.clock)
    estimate = _estimate(fit, cleaned, good, beside, expected)
    residual = np.clip(cleaned - estimate, -LARGEST_RESIDUAL, LARGEST_RESIDUAL) * good
    peers = Peers.of(residual)
    unexplained = (fit.readings - estimate) * fit.known
    estimate += peers.predict(residual)
    error = fit.readings - estimate

    anomaly = (cleaned - fit.low_rank) * good
    volatility = _around(np.abs(anomaly - beside.before.of(anomaly)), good, NEARBY_STEPS)
    groupings = [
        by_detector(shape),
        by_hour(shape),
        by_level(estimate),
        by_size(np.abs(beside.before.of(anomaly) - beside.after.of(anomaly)), *DEPARTURES),
        by_size(np.abs(estimate - fit.low_rank), *DEPARTURES),
        by_size(volatility, *SMALL_DEPARTURES),
        by_size(peers.average(np.abs(residual)), *SMALL_DEPARTURES),
        by_size(beside.before.lag * beside.after.lag, *LAG_PRODUCTS),
    ]
    spread = np.maximum(fit_spread(error, fit.known, groupings, FLOOR), fit.noise(estimate))
    far = np.abs(error) > np.maximum(np.maximum(SUSPECT * spread, SMALLEST), FEWEST_STEPS * fit.step)
    lull = (fit.readings == 0) & (np.minimum(beside.before.of(cleaned), beside.after.of(cleaned)) < LULL)
    cell = np.flatnonzero(fit.known & far & ~lull)

    reading, size, direction = fit.readings.take(cell), np.abs(error.take(cell)), np.sign(error.take(cell))
    detector, _, slot = np.unravel_index(cell, shape)
    steps = [direction * (reading - cleaned.take(side.index.take(cell))) for side in (beside.before, beside.after)]
    beyond = np.where(direction > 0, reading - high[detector, slot], low[detector, slot] - reading)
    beyond_all = np.where(direction > 0, reading - high.max(axis=1)[detector], low.min(axis=1)[detector] - reading)
    theirs = unexplained.reshape(shape[0], -1)[peers.index[detector], cell[:, None] % good[0].size]
    shared = np.sum(np.clip(theirs * (direction / size)[:, None], 0, MOST_SHARED) * peers.shares[detector], axis=1)
    like_a_jam = direction == JAM_DIRECTION[fit.kind]
    features = {
        "z_score": np.log(size / spread.take(cell)),
        "size": np.log(size),
        "peak": np.clip(np.minimum(*steps) / size, -0.5, 1),
        "beyond_usual": np.clip(beyond / size, -1, 1),
        "record": np.clip(beyond_all / size, 0, 1),
        "zero": reading == 0,
        "level": np.clip(estimate.take(cell), 0, 1),
        "shared": shared,
        "like_a_jam": like_a_jam,
    }
    return Suspects(cell, direction, {name: value.astype(np.float32) for name, value in features.items()})


def _estimate(fit: LowRankFit, cleaned: Floats, good: Mask, beside: Adjacent, expected: Floats) -> Floats:
    """Each reading from the low-rank part, its baseline and the readings beside it, by a regression per detector."""
    left, right = beside.weights()

    def between(tensor: Floats) -> Floats:
        return left * beside.before.of(tensor) + right * beside.after.of(tensor)

    anomaly = cleaned - fit.low_rank
    other = expected - fit.low_rank
    terms = np.empty((len(good), 5, *good.shape[1:]), dtype=np.float32)
    terms[:, 0] = between(anomaly)
    terms[:, 1] = _around(anomaly, good, NEARBY) * (left + right)
    terms[:, 2] = between(fit.low_rank) - (left + right) * fit.low_rank
    terms[:, 3] = other - between(other)
    terms[:, 4] = other
    terms = terms.reshape(len(good), 5, -1)
    fitted = terms * good.reshape(len(good), 1, -1)
    products = (fitted @ terms.transpose(0, 2, 1)).astype(np.float64)
    moments = (fitted @ anomaly.reshape(len(good), -1, 1)).astype(np.float64)
    pooled = NETWORK_READINGS / max(good.sum(), 1)
    products += pooled * products.sum(axis=0) + 1e-4 * np.eye(5)
    slopes = np.linalg.solve(products, moments + pooled * moments.sum(axis=0)).astype(np.float32)
    return np.asarray(fit.low_rank + (slopes.transpose(0, 2, 1) @ terms).reshape(good.shape))


def _around(tensor: Floats, good: Mask, weights: tuple[int, ...]) -> Floats:
    """The weighted mean of the good cells around each cell."""
    total, weight = (moving_sum(part.reshape(len(good), -1), weights) for part in (tensor * good, good.view(np.uint8)))
    return np.asarray(total / (weight + np.float32(0.1))).reshape(good.shape)
