"""Run the ADMM with no setting given.

The shrinkage α/ρ that works best is the square of the largest singular value that the error in the gaps would have
if it were noise. That error is measured as the iteration goes, on a few readings that are hidden at first.
The iterates never settle, but their mean does: it is the answer, and its movement is the stopping rule.
"""

from dataclasses import dataclass

import numpy as np

from pfnc_tasks.arrays import Floats, Mask
from pfnc_tasks.solver.admm import ALPHA, Admm
from pfnc_tasks.solver.start import first_guess

MAX_ITERATIONS = 400
PROBE_SHARE = 0.03
NOISE_EDGE = 1.0
ANOMALY_EDGE = 1.0
SETTLED = 0.02
ERROR_FLOOR = 1e-3
ROUND = 5


@dataclass(frozen=True)
class Fit:
    low_rank: Floats
    anomaly: Floats
    iterations: int
    converged: bool


def self_tuned(values: Floats, *, robust: bool, rho: float | None, lam: float | None, max_iter: int | None) -> Fit:
    observed = ~np.isnan(values)
    scale = float(np.abs(values[observed]).max(initial=0)) or 1.0
    scale *= float(np.std(values[observed] / scale)) or 1.0
    data = (values / scale).astype(np.float32)
    probes = _probes(observed)
    answers = data[probes]
    admm = Admm(first_guess(data, observed & ~probes), ~observed | probes, robust=robust)
    edge = float(np.mean([np.sqrt(n) + np.sqrt(data.size / n) for n in data.shape]))
    limit = max_iter or MAX_ITERATIONS

    def size(errors: Floats) -> float:
        if not errors.size:
            return ERROR_FLOOR
        if robust:
            errors = np.minimum(np.abs(errors), 5 * np.median(np.abs(errors)))
        return max(float(np.sqrt(np.mean(errors**2))), ERROR_FLOOR)

    def run(error: float) -> Floats:
        shrinkage = (NOISE_EDGE * error * edge) ** 2 if rho is None else ALPHA / rho / scale**2
        tolerance = ANOMALY_EDGE * error if lam is None else lam * shrinkage * scale / ALPHA
        total = np.zeros_like(data)
        for _ in range(ROUND):
            admm.step(shrinkage, tolerance)
            total += admm.low_rank
        return total / ROUND

    error, iterations = size(admm.low_rank[probes] - answers), 0
    while iterations < limit // 2:
        previous, error = error, size(run(error)[probes] - answers)
        iterations += ROUND
        if error > 0.99 * previous and iterations > ROUND:
            break
    admm.reveal(probes, answers)
    mean, anomaly, rounds, converged = np.zeros_like(data), np.zeros_like(data), 0, False
    while iterations < limit and not converged:
        rounds += 1
        iterations += ROUND
        change = (run(error) - mean) * (2 / (rounds + 1))
        mean += change
        anomaly += (admm.anomaly - anomaly) * (2 / (rounds + 1))
        converged = float(np.sqrt(np.mean(change**2))) < 3 * SETTLED * error
    return Fit(mean.astype(np.float64) * scale, (anomaly * observed).astype(np.float64) * scale, iterations, converged)


def _probes(observed: Mask) -> Mask:
    rng = np.random.default_rng(0)
    like_gaps = observed & ~np.roll(observed, (1, 1), axis=(0, 1))
    share = PROBE_SHARE * observed.sum() / max(like_gaps.sum(), 1)
    if share > 1:
        return observed & (rng.random(observed.shape, dtype=np.float32) < PROBE_SHARE)
    return np.asarray(like_gaps & (rng.random((*observed.shape[:2], 1)) < share))
