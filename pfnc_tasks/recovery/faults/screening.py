"""The faults that show in the readings themselves. They are found first, so that RTC-PFNC does not learn them."""

from collections.abc import Sequence

import numpy as np

from pfnc_tasks.core.arrays import Mask
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.core.runs import find_runs
from pfnc_tasks.recovery.faults.agreement import false_zeros, standstill
from pfnc_tasks.recovery.faults.case import Case
from pfnc_tasks.recovery.faults.closures import find_closures
from pfnc_tasks.recovery.faults.scene import Scene
from pfnc_tasks.recovery.faults.stuck import find_stuck
from pfnc_tasks.recovery.faults.zeros import expected_traffic, find_zeros, zero_surprise

ORDER: tuple[Kind, ...] = ("count", "occupancy", "speed", "level")
"""Whether a zero count is believed settles what the zeros of the later measures mean."""
LONGEST_STANDSTILL = 1 / 8  # of a day: for longer, it is a loop that is stuck on
HABITUAL = 3.0  # nats: one reading in twenty at that hour


def road_measures(cases: Sequence[Case]) -> dict[Kind, int]:
    """The place of the count, the speed and the occupancy. Two of a kind, such as cars and lorries, witness nothing."""
    kinds = [case.kind for case in cases]
    road = {kind: kinds.index(kind) for kind in ORDER[:3] if kinds.count(kind) == 1}
    return road if len(road) > 1 else {}


def screen(cases: Sequence[Case], period: int) -> list[Scene]:
    """Mark stuck runs, dead runs and contradictions, and fit each measure without them."""
    road = {kind: cases[index] for kind, index in road_measures(cases).items()}
    _believe_standstills(road)
    for case in cases:
        if case.kind != "speed":
            case.blame(find_stuck(case.readings(), case.kind, period), Reason.STUCK)
    contradicted = false_zeros({kind: case.readings() for kind, case in road.items()})
    scenes, empty = {}, None
    for index in sorted(range(len(cases)), key=lambda index: ORDER.index(cases[index].kind)):
        case = cases[index]
        if case.kind in contradicted:
            case.blame(contradicted[case.kind], Reason.INCONSISTENT)
        if case.kind == "occupancy" and "count" in road:  # a dead loop reports neither
            case.blame((road["count"].codes == Reason.ZEROS) & (case.measure.values == 0), Reason.ZEROS)
        if case.kind == "speed":
            _screen_speed(case, empty, period)
        scenes[index] = _screen_zeros(case, empty if case.kind in road else None, period)
        if case.kind in road and empty is None:
            empty = case.believed & (case.measure.values == 0)
    return [scenes[index] for index in range(len(cases))]


def _believe_standstills(road: dict[Kind, Case]) -> None:
    still = standstill({kind: case.readings() for kind, case in road.items()})
    if still is None:
        return
    stopped = np.any([case.measure.values == 0 for kind, case in road.items() if kind != "occupancy"], axis=0)
    brief = np.zeros_like(still)
    for detector, span in find_runs((still & stopped).reshape(len(still), -1)).slices():
        brief[detector].ravel()[span] = span.stop - span.start <= LONGEST_STANDSTILL * still.shape[2]
    for case in road.values():
        case.believe(brief)


def _screen_speed(case: Case, empty: Mask | None, period: int) -> None:
    """Where no vehicle passed, a feed may give no speed, zero, the last speed or a default. None is a fault."""
    if empty is not None:
        case.codes[empty & (case.codes == Reason.GAP)] = Reason.NONE
        case.set_aside(empty)
    case.blame(find_stuck(case.readings(), case.kind, period), Reason.STUCK)


def _screen_zeros(case: Case, empty: Mask | None, period: int) -> Scene:
    readings = case.readings()
    surprise = zero_surprise(readings, period)
    if empty is not None:
        surprise[empty] = 0
    doubted = find_zeros(readings, surprise)
    if (
        case.kind == "speed"
    ):  # with no count to say so, a zero at an hour when this detector often has one is no vehicle
        case.set_aside((readings == 0) & (surprise < HABITUAL) & ~doubted)
    scene = Scene.of(np.where(doubted, np.nan, case.readings()), case.kind)
    if doubted.any():
        dead = doubted & find_zeros(readings, surprise, expected_traffic(scene))
        case.believe(find_closures(scene, dead))
        case.blame(dead, Reason.ZEROS)
        if case.kind == "speed":
            case.set_aside(doubted)
    return scene
