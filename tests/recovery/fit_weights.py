"""Fit the WEIGHTS for outliers and level shifts: python -m tests.recovery.fit_weights FOLDER_OF_TENSORS

Faults are planted in real readings. Each suspect that the rules raise is a case for a logistic regression, in which the
rate of planted faults is an offset. The suspects depend on the weights in force, so run it again after a large change.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import expit

from benchmarks.paper.tensors import TENSORS
from pfnc_tasks.core.kinds import bounds_of
from pfnc_tasks.recovery import Measure
from pfnc_tasks.recovery.evidence import outliers
from pfnc_tasks.recovery.levels.short import likely as likely_shifts
from pfnc_tasks.recovery.rounds import judge

# The rate of faults, then the shares of detector-days and of single readings that are hidden.
SPIKE_TRIALS = ((0.04, 0.1, 0.0), (0.015, 0.0, 0.4), (0.002, 0.2, 0.0))
GAIN_TRIALS = ((0.12, 0.1, 0.0), (0.12, 0.25, 0.0), (0.06, 0.0, 0.4), (0.01, 0.05, 0.0))
JAM_COST = 3.0  # of a false flag on a real jam, beside any other mistake
RIDGE = 1e-4


@dataclass(frozen=True)
class Suspects:
    tensor: str
    features: dict[str, np.ndarray]
    planted: np.ndarray
    jam: np.ndarray
    rate: float


def with_gaps(truth, days, readings, rng):
    return np.where((rng.random((*truth.shape[:2], 1)) < days) | (rng.random(truth.shape) < readings), np.nan, truth)


def screened_fit(values, kind):
    return judge([Measure(values, kind, bounds_of(kind))]).evidence[0].slots.fit


def jams(truth, kind):
    return (truth < 0.5 * np.ma.median(np.ma.masked_invalid(truth), axis=(1, 2)).filled(0)[:, None, None]) & (
        kind == "speed"
    )


def spike_trial(tensor, truth, trial, rng):
    values = with_gaps(truth, *trial[1:], rng)
    top = np.quantile(np.nan_to_num(truth), 0.999, axis=(1, 2), keepdims=True)
    planted = rng.random(truth.shape) < trial[0]
    fit = screened_fit(np.maximum(values + planted * rng.uniform(-1, 1, truth.shape) * top, 0), tensor.kind)
    found = outliers.last_suspects(fit, outliers.first_guesses(fit), fit.known.shape[1])
    hits = planted.take(found.cell)
    rate = hits.sum() / fit.known.sum() + outliers.RAREST / 4
    return Suspects(tensor.name, dict(found.features), hits, jams(truth, tensor.kind).take(found.cell), rate)


def gain_trial(tensor, truth, trial, rng):
    values, planted, slots = with_gaps(truth, *trial[1:], rng), np.zeros(truth.shape, dtype=bool), truth.shape[2]
    for detector, day in np.argwhere(rng.random(truth.shape[:2]) < trial[0]):
        start, days = day * slots + rng.integers(slots), rng.uniform(1 / 8, 0.6)
        if rng.random() < 0.15:  # whole days, whose edges are hidden in the night
            start, days = day * slots, rng.integers(1, 3)
        run = slice(start, start + int(days * slots))
        if not planted[detector].ravel()[max(start - 1, 0) : run.stop + 1].any():
            values[detector].ravel()[run] *= rng.uniform(0.3, 0.68) if rng.random() < 0.55 else rng.uniform(1.4, 2.1)
            planted[detector].ravel()[run] = True
    fit = screened_fit(values, tensor.kind)
    found = likely_shifts.last_segments(fit, np.zeros_like(planted), planted.shape[1])
    hits, jam = (
        np.array([mask[segment.detector].take(segment.time).mean() > share for segment in found])
        for mask, share in ((planted, 0.6), (jams(truth, tensor.kind), 0.3))
    )
    features = {name: np.array([segment.features[name] for segment in found]) for name in found[0].features}
    return Suspects(tensor.name, features, hits, jam, hits.sum() / fit.known.sum() * slots + likely_shifts.RAREST / 4)


def regress(trials):
    """Newton's method. Each tensor weighs the same."""
    names = list(trials[0].features)
    faults = {t.tensor: sum(other.planted.sum() for other in trials if other.tensor == t.tensor) for t in trials}
    features = np.vstack([np.column_stack([np.ones(len(t.planted)), *t.features.values()]) for t in trials])
    planted = np.concatenate([t.planted for t in trials])
    offset = np.concatenate([np.full(len(t.planted), np.log(t.rate)) for t in trials])
    cost = np.concatenate([np.where(t.jam & ~t.planted, JAM_COST, 1) / faults[t.tensor] for t in trials]) / len(faults)
    weights, ridge = np.r_[3.0, np.zeros(len(names))], np.diag(np.r_[1e-9, np.full(len(names), RIDGE)])
    for _ in range(30):
        chance = expit(features @ weights + offset)
        curvature = (features.T * (cost * chance * (1 - chance))) @ features + ridge
        weights -= 0.5 * np.linalg.solve(curvature, features.T @ (cost * (chance - planted)) + ridge @ weights)
    return dict(zip(["base", *names], weights.round(2).tolist(), strict=True))


def collect(folder, run_trial, trials):
    rng = np.random.default_rng(5)
    return [run_trial(tensor, tensor.load(folder), trial, rng) for tensor in TENSORS for trial in trials]


if __name__ == "__main__":
    print("SPIKE =", regress(collect(Path(sys.argv[1]), spike_trial, SPIKE_TRIALS)))
    print("GAIN =", regress(collect(Path(sys.argv[1]), gain_trial, GAIN_TRIALS)))
