"""A suspect is a fault, unless the detector's other measures bear it out."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Ints, Mask
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.faults.agreement import BRIEF, JAM, Balance, about_then, borne_out
from pfnc_tasks.recovery.faults.case import Case
from pfnc_tasks.recovery.faults.events import departures
from pfnc_tasks.recovery.faults.gain import find_gains
from pfnc_tasks.recovery.faults.scene import JAM_DIRECTION, Scene
from pfnc_tasks.recovery.faults.spikes import find_spikes
from pfnc_tasks.recovery.faults.stretches import Stretch, mask_of

IMPOSSIBLE = 2.0  # times the detector's high reading: no platoon is that dense, and no vehicle that fast
DROPOUT = 0.3  # of the high reading: in such traffic, no lull lasts a whole slot
GROSS = np.log(3)  # more than a smoothed speed lags by when a jam begins


@dataclass(frozen=True)
class Suspicions:
    """What one measure shows by itself."""

    scene: Scene
    spikes: Ints
    gains: list[Stretch]
    way: Ints
    unusual: Mask

    @classmethod
    def of(cls, scene: Scene, period: int) -> "Suspicions":
        spikes = find_spikes(scene)
        gains = find_gains(scene, spikes != 0)
        return cls(scene, spikes, gains, *departures(scene, (spikes != 0) | mask_of(gains, spikes.shape), period))


def judge(case: Case, suspected: Suspicions, ways: Mapping[Kind, Ints], balance: Balance | None) -> None:
    """`ways` holds the departures from the usual of the detector's count, speed and occupancy, as far as known."""
    case.believe(_real_spikes(suspected, ways, balance))
    case.blame(suspected.spikes != 0, Reason.SPIKE)

    way = np.zeros_like(suspected.spikes)
    for stretch in suspected.gains:
        way[stretch.detector].ravel()[stretch.time] = np.sign(stretch.shift)
    jammed = borne_out(case.kind, way, ways, JAM)
    jams = [stretch for stretch in suspected.gains if jammed[stretch.detector].take(stretch.time).mean() > 0.5]
    case.believe(mask_of(jams, way.shape))
    case.blame(way != 0, Reason.GAIN)

    if balance is not None:
        case.blame(balance.culprit(case.kind, ways), Reason.INCONSISTENT)
    case.believe(suspected.unusual)


def _real_spikes(suspected: Suspicions, ways: Mapping[Kind, Ints], balance: Balance | None) -> Mask:
    scene, spikes = suspected.scene, suspected.spikes
    jam = borne_out(scene.kind, spikes, ways, JAM)
    real = jam | borne_out(scene.kind, spikes, ways, BRIEF)
    if balance is not None:
        surplus = spikes * balance.surplus(scene.kind)
        size = np.abs(np.log(np.maximum(scene.readings, 1e-3) / np.maximum(scene.low_rank, 1e-3)))
        real |= (spikes != 0) & (np.abs(surplus) < size / 3)  # the others moved with it
        real &= ~(balance.breached & (surplus > GROSS)) | (jam & balance.crawling & (scene.kind == "occupancy"))
    dropout = (scene.readings == 0) & (scene.low_rank > DROPOUT)
    if "speed" in ways:  # unless traffic was held up, and then crawled past
        dropout &= ~about_then(ways["speed"] < 0, minutes=15)
    possible = (scene.readings < IMPOSSIBLE) & ~dropout
    return np.asarray(real & (possible | (jam & (spikes == JAM_DIRECTION[scene.kind]))))


def follow_dropouts(case: Case, count: Case) -> None:
    """Where a count of zero turned out to be a spike, vehicles passed after all: their speed and occupancy are due."""
    passed = (count.codes == Reason.SPIKE) & (count.measure.values == 0)
    case.codes[passed & np.isnan(case.measure.values)] = Reason.GAP
    case.overrule(passed & (case.measure.values == 0), Reason.SPIKE)
