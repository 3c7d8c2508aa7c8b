"""Apply the rules in order, and give each cell its reason."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfnc_tasks.core.arrays import Ints, Mask
from pfnc_tasks.core.days import WEEK
from pfnc_tasks.core.reasons import FAULTS
from pfnc_tasks.recovery.faults.agreement import Balance
from pfnc_tasks.recovery.faults.case import Case
from pfnc_tasks.recovery.faults.scene import Scene
from pfnc_tasks.recovery.faults.screening import road_measures, screen
from pfnc_tasks.recovery.faults.verdict import Suspicions, follow_dropouts, judge
from pfnc_tasks.recovery.types import Measure


@dataclass(frozen=True)
class Findings:
    codes: Ints
    faulty: Mask
    informative: Mask
    """The readings that estimates may be based on."""
    iterations: int
    converged: bool


def find_faults(measures: Sequence[Measure], period: int | None) -> list[Findings]:
    """Judge measures of the same detectors and slots. `period` is the number of days in their week."""
    period = period or WEEK
    cases = [Case.of(measure) for measure in measures]
    scenes = screen(cases, period)
    suspicions = [Suspicions.of(scene, period) for scene in scenes]
    road = road_measures(cases)
    ways = {kind: suspicions[index].way for kind, index in road.items()}
    balance = Balance.of(**{kind: cases[index].readings() for kind, index in road.items()}) if len(road) > 2 else None
    for case, suspected in zip(cases, suspicions, strict=True):
        if case.kind in road:
            judge(case, suspected, ways, balance)
        else:
            judge(case, suspected, {}, None)
    if "count" in road:
        for kind in road.keys() - {"count"}:
            follow_dropouts(cases[road[kind]], cases[road["count"]])
    return [_findings(case, scene) for case, scene in zip(cases, scenes, strict=True)]


def _findings(case: Case, scene: Scene) -> Findings:
    return Findings(case.codes, np.isin(case.codes, FAULTS), case.believed, scene.iterations, scene.converged)
