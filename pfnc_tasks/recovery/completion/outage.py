"""An outage of the whole network, from a regression fitted to the same hours of the other days.

No neighbour is left, so the features are means of other days, and the departures from them on either side of the gap.
All detectors share one fit.
"""

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats, Mask
from pfnc_tasks.core.runs import find_runs
from pfnc_tasks.recovery.completion.gaps import long_runs
from pfnc_tasks.recovery.completion.neighbours import Neighbours
from pfnc_tasks.recovery.completion.similar_days import Calendar, day_means

# Fitted on six-hour outages in the last day of four public sets.
SMOOTHING = 1 / 144
"""Of the means of other days, in days."""
REACHES = (0.0, 1 / 48, 1 / 8)
"""The distances from the gap, in days, over which departures are averaged."""
EDGE_DECAY = 6.0
"""An edge's own coefficients fall by a factor of e this many times across the gap."""
RIDGE = 0.01
OUTLIER_LIMIT = 2.0
"""Huber's threshold, in standard deviations."""
# Chosen by judgement.
MOST_OUTAGES = 2
"""Each outage needs a fit of its own, so only the longest are taken."""
FEWEST_DAYS, FEWEST_SERIES = 5, 50
"""Other days, and detector-days, that must have readings in the outage's hours."""
MOST_SAMPLES = 30_000


def last_outages(missing: Mask) -> list[slice]:
    """The slots of the last day's longest outages."""
    silent = np.atleast_2d(missing[:, -1].all(axis=0))
    runs = [run for _, run in find_runs(long_runs(silent)).slices()]
    return sorted(runs, key=lambda run: run.start - run.stop)[:MOST_OUTAGES]


def across_outage(
    filled: Floats, observed: Mask, outage: slice, calendar: Calendar, neighbours: Neighbours
) -> tuple[Mask, Floats]:
    """The days on which nobody reported in `outage`, and their estimates there. No day, if too little is known."""
    known = observed[..., outage]
    silent = np.asarray(~known.any(axis=(0, 2)))
    if (~silent).sum() < FEWEST_DAYS or known.any(axis=2).sum() < FEWEST_SERIES or not silent.any():
        return np.zeros_like(silent), filled[:, :0, outage]
    slots = filled.shape[2]
    means = day_means(filled, observed, calendar, ignored=outage)
    smooth = [ndimage.gaussian_filter1d(mean, SMOOTHING * slots) for mean in means]
    usual = np.mean(smooth, axis=0)
    departures = np.where(observed, filled - usual, 0)
    variance = (departures**2).sum(axis=1, keepdims=True) / (observed.sum(axis=1, keepdims=True) + 0.1)
    spread = np.sqrt(ndimage.gaussian_filter1d(variance, slots / 24)).astype(np.float32)
    spread += 0.1 * spread.mean() + 1e-6
    scores = departures / spread
    unit, usual = spread[..., outage], usual[..., outage]
    edges = [slot for slot in (outage.start - 1, outage.stop) if 0 <= slot < slots]
    columns = [(mean[..., outage] - usual) / unit for mean in (*means, *smooth)]
    columns += [(filled[..., [edge]] - usual) / unit for edge in edges]
    columns += [departures[..., [edge]] / unit for edge in edges]
    around = scores @ _edge_kernels(outage, slots)
    for shared in (around, neighbours.mean(around), around.mean(axis=0, keepdims=True)):
        columns += list(np.moveaxis(shared, 2, 0)[..., None])
    features = np.stack(np.broadcast_arrays(*columns), axis=-1)
    place = (np.arange(known.shape[2], dtype=np.float32) + 0.5) / known.shape[2]
    basis = np.column_stack([np.ones_like(place), np.exp(-EDGE_DECAY * place), np.exp(EDGE_DECAY * (place - 1))])
    cells = np.flatnonzero(known)
    cells = np.random.default_rng(0).permutation(cells)[:MOST_SAMPLES]
    design = basis[cells % len(basis), :, None] * features.reshape(known.size, 1, -1)[cells]
    slopes = _robust_slopes(design.reshape(len(cells), -1), scores[..., outage].ravel()[cells])
    by_slot = basis @ slopes.reshape(basis.shape[1], -1)
    return silent, usual[:, silent] + unit * np.einsum("ndsk,sk->nds", features[:, silent], by_slot)


def _edge_kernels(outage: slice, slots: int) -> Floats:
    """(slot, kernel): weights for means before and after the gap. A side that is not in the day has zeros."""
    slot = np.arange(slots)
    kernels = np.column_stack(
        [
            (away >= 0) * np.exp(-np.maximum(away, 0) / (reach * slots + 1e-3))
            for away in (outage.start - 1 - slot, slot - outage.stop)
            for reach in REACHES
        ]
    )
    return np.asarray(kernels / (kernels.sum(axis=0) + 1e-9), np.float32)


def _robust_slopes(design: Floats, target: Floats) -> Floats:
    roots = np.ones_like(target)
    for _ in range(2):
        rows = design * roots[:, None]
        normal = (rows.T @ rows).astype(np.float64)
        normal[np.diag_indices_from(normal)] += RIDGE * len(target) + 1e-6 * np.trace(normal)
        slopes = np.linalg.solve(normal, rows.T @ (target * roots)).astype(np.float32)
        roots = np.sqrt(OUTLIER_LIMIT / np.maximum(np.abs(target - design @ slopes), OUTLIER_LIMIT))
    return slopes
