"""Apply the rules in order, and give each cell its reason."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pfnc_tasks.arrays import Ints, Mask
from pfnc_tasks.kinds import Kind
from pfnc_tasks.recovery.faults.agreement import BRIEF, JAM, borne_out, unbalanced
from pfnc_tasks.recovery.faults.case import Case
from pfnc_tasks.recovery.faults.events import departures
from pfnc_tasks.recovery.faults.gain import find_gains
from pfnc_tasks.recovery.faults.scene import Scene
from pfnc_tasks.recovery.faults.screening import road_measures, screen
from pfnc_tasks.recovery.faults.spikes import find_spikes
from pfnc_tasks.recovery.faults.stretches import Stretch, mask_of
from pfnc_tasks.recovery.types import FAULTS, Measure, Reason

WEEK = 7
IMPOSSIBLE = 2.0  # times the detector's high reading: no platoon is that dense, and no vehicle that fast


@dataclass(frozen=True)
class Findings:
    codes: Ints
    faulty: Mask
    informative: Mask
    """The readings that estimates may be based on."""
    iterations: int
    converged: bool


@dataclass(frozen=True)
class _Suspicions:
    """What one measure shows by itself."""

    spikes: Ints
    gains: list[Stretch]
    way: Ints
    unusual: Mask


def find_faults(measures: Sequence[Measure], period: int | None) -> list[Findings]:
    """Judge measures of the same detectors and slots. `period` is the number of days in their week."""
    period = period or WEEK
    cases = [Case.of(measure) for measure in measures]
    scenes = screen(cases, period)
    suspicions = [_suspect(scene, period) for scene in scenes]
    road = road_measures(cases)
    ways = {kind: suspicions[index].way for kind, index in road.items()}
    breaches = (
        unbalanced({kind: cases[index].readings() for kind, index in road.items()}, ways) if len(road) > 2 else {}
    )
    findings = []
    for case, scene, suspected in zip(cases, scenes, suspicions, strict=True):
        _judge(case, scene, suspected, ways if case.kind in road else {})
        if case.kind in breaches:
            case.blame(breaches[case.kind], Reason.INCONSISTENT)
        case.believe(suspected.unusual)
        informative = case.unjudged | ((case.codes == Reason.EVENT) & ~case.aside)
        informative &= ~np.isnan(case.measure.values)
        findings.append(
            Findings(case.codes, np.isin(case.codes, FAULTS), informative, scene.iterations, scene.converged)
        )
    return findings


def _suspect(scene: Scene, period: int) -> _Suspicions:
    spikes = find_spikes(scene)
    gains = find_gains(scene, spikes != 0)
    return _Suspicions(spikes, gains, *departures(scene, (spikes != 0) | mask_of(gains, spikes.shape), period))


def _judge(case: Case, scene: Scene, suspected: _Suspicions, ways: Mapping[Kind, Ints]) -> None:
    """A suspect is a fault, unless the detector's other measures bear it out."""
    spikes = suspected.spikes
    real = borne_out(case.kind, spikes, ways, JAM)
    real |= borne_out(case.kind, spikes, ways, BRIEF) & (scene.readings < IMPOSSIBLE)
    case.believe(real)
    case.blame(spikes != 0, Reason.SPIKE)

    way = np.zeros_like(spikes)
    for stretch in suspected.gains:
        way[stretch.detector].ravel()[stretch.time] = np.sign(stretch.shift)
    jammed = borne_out(case.kind, way, ways, JAM)
    jams = [stretch for stretch in suspected.gains if jammed[stretch.detector].take(stretch.time).mean() > 0.5]
    case.believe(mask_of(jams, way.shape))
    case.blame(way != 0, Reason.GAIN)
