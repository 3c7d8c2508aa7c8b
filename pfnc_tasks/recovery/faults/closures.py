"""Tell a closed road from a dead detector: a closure shows at other detectors too, or lets a trickle through."""

import numpy as np
from scipy import ndimage
from scipy.special import pdtrc

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.runs import find_runs
from pfnc_tasks.recovery.faults.outlook import Outlook
from pfnc_tasks.recovery.faults.runs import LONGEST_HABIT_DAYS
from pfnc_tasks.recovery.faults.scene import Scene

FEWEST_PARTNERS = 2  # two detectors often share a cabinet, and fail together
COINCIDENCE = 1e-3
# When nearly all of a network of this size reads zero, it is the feed that has failed.
NETWORK, NEARLY_ALL = 8, 0.9
DRAINED = 0.4  # the companions' fall, as a share of the fall to zero (both in square roots)
TRICKLE = 0.25  # of the usual traffic
PLAINLY = 20  # vehicles that should have come, for their absence to mean something
ALIKE = 0.5  # the correlation from which a companion's traffic is taken to be the same traffic


def find_closures(scene: Scene, zeros: Mask) -> Mask:
    """The runs, among these surprising `zeros`, that are real. The scene does not know them."""
    closed = np.zeros_like(zeros)
    if not zeros.any():
        return closed
    detectors, _, slots = zeros.shape
    flat, known = zeros.reshape(detectors, -1), scene.known.reshape(detectors, -1)
    found = ((d, span.start + np.flatnonzero(flat[d, span])) for d, span in find_runs(~known).slices())
    runs = [(d, time) for d, time in found if len(time) and time[-1] - time[0] < LONGEST_HABIT_DAYS * slots]
    if not runs:
        return closed
    outlook = Outlook.of(scene.cleaned(zeros), scene.known)
    silent = flat.sum(axis=0)
    outage = (silent >= NETWORK) & (silent >= NEARLY_ALL * (silent + known.sum(axis=0)))
    together = in_concert(np.array([time[[0, -1]] for _, time in runs]), flat.shape[1], slots)
    for (detector, time), shared in zip(runs, together, strict=True):
        if outage[time].mean() > 0.5:
            continue
        if shared or _drained(scene, outlook, detector, time) or _trickles(scene, outlook, zeros, detector, time):
            closed[detector].ravel()[time] = True
    # The few vehicles that get through belong to the closure.
    bridged = ndimage.grey_closing(closed.reshape(detectors, -1), size=(1, slots // 24 * 2 + 3), mode="constant")
    return np.asarray(closed | (bridged.reshape(closed.shape) & (scene.readings < TRICKLE * outlook.usual)))


def in_concert(ends: Ints, length: int, slots: int) -> Mask:
    """For each run, whether more others begin and end with it than chance would have it."""
    leeway = slots // 72  # twenty minutes, for a road to empty
    lengths = ends[:, 1] - ends[:, 0]
    shared = np.zeros(len(ends), dtype=bool)
    for run, (first, last) in enumerate(ends):
        partners = np.sum((np.abs(ends[:, 0] - first) <= leeway) & (np.abs(ends[:, 1] - last) <= leeway)) - 1
        if partners >= FEWEST_PARTNERS:
            as_long = np.sum(np.abs(lengths - lengths[run]) <= 2 * leeway) - 1 - partners
            shared[run] = pdtrc(partners - 1, as_long * (2 * leeway + 1) / length) < COINCIDENCE
    return shared


def _drained(scene: Scene, outlook: Outlook, detector: int, time: Ints) -> bool:
    """Whether the detectors that carry the same traffic, and still report, lost much of it meanwhile."""

    def roots(tensor: Floats, row: int) -> Floats:
        return np.asarray(np.sqrt(np.abs(tensor[row].take(time))))

    falls = []
    for other, likeness in zip(outlook.companions.index[detector], outlook.companions.likeness[detector], strict=True):
        seen = scene.known[other].take(time)
        if seen.mean() > 0.5:
            left = roots(scene.readings, other)[seen].sum() / (roots(outlook.usual, other)[seen].sum() + 1e-6)
            falls.append((1 - left, likeness))
    drained = [likeness for fall, likeness in falls if fall > DRAINED]
    return len(drained) >= FEWEST_PARTNERS or any(likeness > ALIKE for likeness in drained)


def _trickles(scene: Scene, outlook: Outlook, zeros: Mask, detector: int, time: Ints) -> bool:
    """Whether the detector still counted, but very little, just before or after: it was alive, and the road not.

    One low reading is not enough, since a detector that dies within a slot leaves one too.
    """
    slots = zeros.shape[2]
    if time[-1] - time[0] >= slots:
        return False
    seen = np.flatnonzero(scene.known[detector] | zeros[detector])
    step = scene.step[detector].item()
    for beyond in (seen[seen < time[0]][::-1], seen[seen > time[-1]]):
        beside = beyond[: max(2, slots // 12)]
        usual = outlook.usual[detector].take(beside)
        readings = scene.readings[detector].take(beside) * scene.known[detector].take(beside)
        wanted, counted = np.cumsum(usual), np.cumsum(readings)
        plain = (wanted > max(PLAINLY * step, 0.1)) & (counted < TRICKLE * wanted)
        if plain[1:].any() and (readings[:2] < TRICKLE * usual[:2] + 2 * step).all():
            return True
    return False
