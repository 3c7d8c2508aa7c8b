"""Tell a closed road from a dead detector: a closure shows at other detectors too, or lets a trickle through."""

import numpy as np
from scipy import ndimage

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import HOURS
from pfnc_tasks.core.runs import find_runs
from pfnc_tasks.recovery.reference.baseline import Baseline
from pfnc_tasks.recovery.reference.fit import LowRankFit
from pfnc_tasks.recovery.stats.odds import FEWEST_PARTNERS, coincident
from pfnc_tasks.recovery.stats.repeats import LONGEST_HABIT_DAYS

BESIDE_DAYS = 1 / 12  # how far a trickle is looked for
# When nearly all of a network of this size reads zero, it is the feed that has failed.
NETWORK, NEARLY_ALL = 8, 0.9
DRAINED = 0.4  # the peers' fall, as a share of the fall to zero (both in square roots)
TRICKLE = 0.25  # of the usual traffic
FEWEST_VEHICLES = 20  # vehicles that should have come, for their absence to mean something
SAME_TRAFFIC = 0.5  # the correlation from which a peer's traffic is taken to be the same traffic


def find_closures(fit: LowRankFit, zeros: Mask) -> Mask:
    """The runs, among these surprising `zeros`, that are real. They are left out of `fit`."""
    closed = np.zeros_like(zeros)
    if not zeros.any():
        return closed
    detectors, _, slots = zeros.shape
    flat, known = zeros.reshape(detectors, -1), fit.known.reshape(detectors, -1)
    unknown = find_runs(~known).holding(flat)
    found = ((d, span.start + np.flatnonzero(flat[d, span])) for d, span in unknown.slices())
    runs = [(d, time) for d, time in found if time[-1] - time[0] < LONGEST_HABIT_DAYS * slots]
    if not runs:
        return closed
    baseline = Baseline.of(fit.cleaned(zeros), fit.known, zeros.shape[1])
    silent = flat.sum(axis=0)
    outage = (silent >= NETWORK) & (silent >= NEARLY_ALL * (silent + known.sum(axis=0)))
    together = coincident(np.array([time[[0, -1]] for _, time in runs]), flat.shape[1], slots)
    for (detector, time), shared in zip(runs, together, strict=True):
        if outage[time].mean() > 0.5:
            continue
        if shared or _drained(fit, baseline, detector, time) or _trickles(fit, baseline, zeros, detector, time):
            closed[detector].ravel()[time] = True
    # The few vehicles that get through belong to the closure.
    bridged = ndimage.grey_closing(closed.reshape(detectors, -1), size=(1, slots // HOURS * 2 + 3), mode="constant")
    return np.asarray(closed | (bridged.reshape(closed.shape) & (fit.readings < TRICKLE * baseline.usual)))


def _drained(fit: LowRankFit, baseline: Baseline, detector: int, time: Ints) -> bool:
    """Whether the detectors that carry the same traffic, and still report, lost much of it meanwhile."""

    def roots(tensor: Floats, row: int) -> Floats:
        return np.asarray(np.sqrt(np.abs(tensor[row].take(time))))

    falls = []
    for other, correlation in zip(baseline.peers.index[detector], baseline.peers.correlation[detector], strict=True):
        seen = fit.known[other].take(time)
        if seen.mean() > 0.5:
            left = roots(fit.readings, other)[seen].sum() / (roots(baseline.usual, other)[seen].sum() + 1e-6)
            falls.append((1 - left, correlation))
    drained = [correlation for fall, correlation in falls if fall > DRAINED]
    return len(drained) >= FEWEST_PARTNERS or any(correlation > SAME_TRAFFIC for correlation in drained)


def _trickles(fit: LowRankFit, baseline: Baseline, zeros: Mask, detector: int, time: Ints) -> bool:
    """Whether the detector still counted, but very little, just before or after: it was alive, and the road not.

    One low reading is not enough, since a detector that dies within a slot leaves one too.
    """
    slots = zeros.shape[2]
    if time[-1] - time[0] >= slots:
        return False
    seen = np.flatnonzero(fit.known[detector] | zeros[detector])
    step = fit.step[detector].item()
    for beyond in (seen[seen < time[0]][::-1], seen[seen > time[-1]]):
        beside = beyond[: max(2, int(slots * BESIDE_DAYS))]
        usual = baseline.usual[detector].take(beside)
        readings = fit.readings[detector].take(beside) * fit.known[detector].take(beside)
        wanted, counted = np.cumsum(usual), np.cumsum(readings)
        plain = (wanted > max(FEWEST_VEHICLES * step, 0.1)) & (counted < TRICKLE * wanted)
        if plain[1:].any() and (readings[:2] < TRICKLE * usual[:2] + 2 * step).all():
            return True
    return False
